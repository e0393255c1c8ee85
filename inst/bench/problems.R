# Real problems of prediction, from the packages that publish them. Each is loaded when asked for.

new_problem <- function(family, data) {
  function() {
    x <- data[[1]]
    y <- data[[2]]
    if (!methods::is(x, "Matrix")) x <- with_means_for_gaps(unname(data.matrix(x)) + 0)
    if (family == "binomial") y <- as.integer(factor(y)) - 1
    if (family == "multinomial") y <- factor(y)
    list(x = x, y = y, family = family)
  }
}

# Columns that lack a fifth of their values are dropped.
with_means_for_gaps <- function(x) {
  x <- x[, colMeans(is.na(x)) < 0.2]
  apply(x, 2, function(column) replace(column, is.na(column), mean(column, na.rm = TRUE)))
}

from_table <- function(formula, name, package) {
  from_formula(formula, droplevels(as.data.frame(data_from(name, package))))
}

mouse_body_mass <- function() {
  mice <- data_in("mice", "BGLR")
  list(mice$mice.X[, c(TRUE, FALSE, FALSE, FALSE)], mice$mice.pheno$Obesity.BMI)
}

cox2_inhibitors <- function() {
  cox2 <- data_in("cox2", "caret")
  list(cox2$cox2Descr, log(cox2$cox2IC50))
}

yeast_expression <- function() {
  yeast <- data_from("yeast", "spls")
  list(yeast$x, yeast$y[, 3])
}

least_squares_problems <- function() {
  problem <- function(data) new_problem("gaussian", data)
  list(
    "wheat markers" = problem(wheat_yields()),
    "mouse body mass" = problem(mouse_body_mass()),
    "meat spectra" = problem(meat_spectra()),
    "house prices" = problem(house_prices()),
    "blood-brain barrier" = problem(
      mget(c("bbbDescr", "logBBB"), data_in("BloodBrain", "caret"))
    ),
    "COX-2 inhibitors" = problem(cox2_inhibitors()),
    diabetes = problem(lapply(data_from("diabetes", "lars")[c("x2", "y")], unclass)),
    "graduation rates" = problem(from_table(Grad.Rate ~ ., "College", "ISLR2")),
    "Boston, all pairs" = problem(from_table(medv ~ .^2, "Boston", "MASS")),
    "US crime" = problem(from_table(log(y) ~ ., "UScrime", "MASS")),
    "yeast cell cycle" = problem(yeast_expression()),
    "concrete, all pairs" = problem(from_table(compressive_strength ~ .^2, "concrete", "modeldata"))
  )
}

logistic_problems <- function() {
  problem <- function(data) new_problem("binomial", data)
  list(
    "prostate genes" = problem(prostate_tumours()),
    "DHFR inhibitors" = problem(dhfr_inhibitors()),
    ionosphere = problem(from_formula(Class ~ ., data_from("Ionosphere", "mlbench")[-2])),
    musk = problem(from_table(Class ~ ., "musk", "kernlab")),
    promoters = problem(from_table(Class ~ ., "promotergene", "kernlab")),
    spam = problem(spam_mail()),
    "German credit" = problem(from_table(Class ~ ., "GermanCredit", "caret")),
    "Alzheimer's markers" = problem(from_table(Class ~ ., "ad_data", "modeldata")),
    "staff attrition" = problem(from_table(Attrition ~ ., "attrition", "modeldata")),
    "cell images" = problem(from_table(class ~ . - case, "cells", "modeldata")),
    "caravan insurance" = problem(from_table(Purchase ~ ., "Caravan", "ISLR2")),
    "heart disease" = problem(data_from("Heart", "ncvreg")[c("X", "y")]),
    "food reviews" = problem(food_reviews(count = 2500, least = 3))
  )
}

other_problems <- function() {
  list(
    "tumour genes" = new_problem("multinomial", childhood_tumours()),
    "lymphoma genes" = new_problem("multinomial", data_from("lymphoma", "spls")[c("x", "y")]),
    vehicles = new_problem("multinomial", from_table(Class ~ ., "Vehicle", "mlbench")),
    "splice junctions" = new_problem(
      "multinomial", from_formula(Class ~ ., utils::head(data_from("DNA", "mlbench"), 1000))
    ),
    "school absence" = new_problem("poisson", from_table(Days ~ .^2, "quine", "MASS")),
    "bike rentals" = new_problem("poisson", from_table(
      bikers ~ hr + factor(weekday) + mnth + holiday + weathersit + temp + atemp + hum + windspeed,
      "Bikeshare", "ISLR2"
    )),
    "biliary cirrhosis" = new_problem(
      "cox", from_formula(survival::Surv(time, status == 2) ~ . - id, survival::pbc)
    ),
    "lung cancer" = new_problem(
      "cox", from_formula(survival::Surv(time, status) ~ ., survival::veteran)
    )
  )
}

real_problems <- function() c(least_squares_problems(), logistic_problems(), other_problems())
