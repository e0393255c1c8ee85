# The scoreboard's real data, from the packages that publish it. Each function returns `x` and `y`.

wheat_yields <- function(environments = 1) {
  wheat <- data_in("wheat", "BGLR")
  list(x = wheat$wheat.X, y = wheat$wheat.Y[, environments])
}

prostate_tumours <- function() {
  singh <- data_from("singh2002", "sda")
  list(x = singh$x, y = as.numeric(singh$y == "cancer"))
}

childhood_tumours <- function() {
  khan <- data_from("khan2001", "sda")
  typed <- khan$y != "non-SRBCT"
  list(x = unname(khan$x[typed, ]), y = droplevels(khan$y[typed]))
}

dhfr_inhibitors <- function() {
  dhfr <- data_from("dhfr", "caret")
  list(x = as.matrix(dhfr[-1]), y = as.numeric(dhfr$Y == "active"))
}

spam_mail <- function() from_formula(as.numeric(type == "spam") ~ ., data_from("spam", "kernlab"))

splice_junctions <- function() from_formula(Class ~ ., data_from("DNA", "mlbench"))

meat_spectra <- function() {
  from_formula(fat ~ . - water - protein, data_from("meats", "modeldata"))
}

# One station's riders, from those of 20 stations two weeks before.
train_riders <- function() from_formula(ridership ~ ., data_from("Chicago", "modeldata")[1:21])

bike_rentals <- function() {
  from_formula(
    bikers ~ hr * factor(weekday) + mnth + holiday + weathersit + temp + atemp + hum + windspeed,
    data_from("Bikeshare", "ISLR2")
  )
}

light_chain_deaths <- function() {
  from_formula(
    survival::Surv(futime, death) ~
      (splines::ns(age, 3) + sex + log(kappa) + log(lambda) + log(creatinine) + mgus)^2,
    survival::flchain[survival::flchain$futime > 0, ]
  )
}

# If `grouped`, each factor's columns are a group.
house_prices <- function(grouped = FALSE) {
  ames <- droplevels(data_from("ames", "modeldata"))
  x <- stats::model.matrix(Sale_Price ~ ., ames)
  houses <- list(x = x[, -1], y = log(ames$Sale_Price))
  if (grouped) in_groups(houses, attr(x, "assign")[-1]) else houses
}

# The counts of the words that occur in at `least` so many of the first `count` reviews.
food_reviews <- function(count = 5000, least = 2) {
  foods <- data_in("small_fine_foods", "modeldata")
  reviews <- utils::head(rbind(foods$training_data, foods$testing_data), count)
  words <- lapply(strsplit(tolower(reviews$review), "[^a-z']+", perl = TRUE), Filter, f = nzchar)
  all_words <- unlist(words)
  x <- Matrix::sparseMatrix(
    rep(seq_along(words), lengths(words)), match(all_words, unique(all_words)), x = 1
  )
  list(x = x[, Matrix::colSums(x > 0) >= least], y = as.numeric(reviews$score == "great"))
}
