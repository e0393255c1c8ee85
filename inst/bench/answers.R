# The answers that a user reads, with default arguments: held-out error beside cv.glmnet's, and the
# variables that the selection rules pick.

classification_sets <- function() {
  cancer <- data_from("BreastCancer", "mlbench")[-1]
  cancer[1:9] <- lapply(cancer[1:9], function(score) as.numeric(as.character(score)))
  lymphoma <- data_from("lymphoma", "spls")
  khan <- data_from("khan2001", "sda")
  list(
    "mtcars, am" = from_formula(am ~ ., datasets::mtcars),
    "iris, setosa" = from_formula(Species == "setosa" ~ ., datasets::iris),
    "iris, virginica" = from_formula(Species == "virginica" ~ ., datasets::iris),
    BinomialExample = data_from("BinomialExample", "glmnet"),
    "crabs, sex" = from_formula(sex ~ . - index, data_from("crabs", "MASS")),
    BreastCancer = from_formula(Class ~ ., cancer),
    Ionosphere = from_formula(Class ~ ., data_from("Ionosphere", "mlbench")[-2]),
    Sonar = from_formula(Class ~ ., data_from("Sonar", "mlbench")),
    prostate = data_from("prostate", "spls"),
    "lymphoma, DLBCL" = list(x = lymphoma$x, y = lymphoma$y == 0),
    "khan2001, EWS" = list(x = unname(khan$x), y = khan$y == "EWS")
  )
}

regression_sets <- function() {
  wheat <- data_in("wheat", "BGLR")
  yeast <- data_from("yeast", "spls")
  list(
    Boston = from_formula(medv ~ ., data_from("Boston", "MASS")),
    UScrime = from_formula(y ~ ., data_from("UScrime", "MASS")),
    Prostate = data_from("Prostate", "ncvreg")[c("X", "y")],
    QuickStartExample = data_from("QuickStartExample", "glmnet"),
    yeast = list(x = yeast$x, y = yeast$y[, 1]),
    diabetes = lapply(data_from("diabetes", "lars")[c("x2", "y")], unclass),
    Hitters = from_formula(log(Salary) ~ ., data_from("Hitters", "ISLR")),
    wheat = list(x = wheat$wheat.X, y = wheat$wheat.Y[, 1])
  )
}

# The mean loss of each method over repeated 5-fold splits, and how many of its calls failed.
held_out <- function(set, methods, loss, repeats) {
  x <- set[[1]]
  y <- set[[2]]
  set.seed(1)
  splits <- replicate(repeats, split(sample(nrow(x)), rep_len(1:5, nrow(x))), simplify = FALSE)
  splits <- unlist(splits, recursive = FALSE)
  totals <- vapply(methods, function(method) {
    vapply(seq_along(splits), function(k) {
      out <- splits[[k]]
      set.seed(k)
      tryCatch(error = function(e) NA, {
        cv <- suppressWarnings(method(x[-out, ], y[-out]))
        sum(loss(y[out], stats::predict(cv, x[out, ], s = "lambda.min")))
      })
    }, numeric(1))
  }, numeric(length(splits)))
  data.frame(
    rows = nrow(x), columns = ncol(x), t(colSums(totals, na.rm = TRUE) / (repeats * nrow(x))),
    failed = sum(is.na(totals))
  )
}

by_set <- function(sets, ...) {
  data.frame(set = names(sets), stack_rows(sets, function(set) held_out(set, ...)))
}

classification <- function() {
  sets <- lapply(classification_sets(), function(set) list(set$x, as.integer(factor(set$y)) - 1))
  methods <- list(
    updasc = function(x, y) cv.updasc(x, y, family = "binomial"),
    glmnet = function(x, y) glmnet::cv.glmnet(x, y, family = "binomial")
  )
  by_set(sets, methods, function(y, link) 100 * ((link > 0) != y), repeats = 5)
}

regression <- function() {
  methods <- list(
    updasc = function(x, y) cv.updasc(x, y, penalty = c("mcp", "scad", "lasso"), alpha = c(1, 0.5)),
    glmnet = glmnet::cv.glmnet
  )
  table <- by_set(regression_sets(), methods, function(y, link) (y - link)^2, repeats = 5)
  cbind(table, ratio = table$updasc / table$glmnet)
}

chosen_at <- function(fit, s) stats::predict(fit, s = s, type = "nonzero")[[1]]

recovery <- function(draws = 50) {
  cases <- data.frame(
    n = c(500, 100, 3000), p = c(5000, 1000, 5000), effects = c(20, 5, 40), snr = c(1.5, 3, 0.5)
  )
  stack_rows(seq_len(nrow(cases)), function(at) {
    case <- cases[at, ]
    scores <- vapply(seq_len(draws), function(draw) {
      set.seed(draw)
      problem <- simulate_sparse(
        case$n, case$p, case$effects, sigma = sqrt(case$effects / case$snr), magnitude = 1
      )
      vapply(penalties, function(penalty) {
        fit <- updasc(problem$x, problem$y, penalty = penalty)
        f1 <- function(s) support_f1(stats::coef(fit, s = s)[-1, 1], problem$support)
        c(hbic = f1("lambda.hbic"), refit = f1("lambda.refit"))
      }, numeric(2))
    }, matrix(0, 2, length(penalties)))
    data.frame(case, penalty = penalties, t(rowMeans(scores, dims = 2)), row.names = NULL)
  })
}

# The share of draws in which `lambda.refit` selects nothing from 1,000 columns of noise.
pure_noise <- function(draws = 50) {
  responses <- list(
    gaussian = stats::rnorm, binomial = function(n) stats::rbinom(n, 1, 0.5),
    poisson = function(n) stats::rpois(n, 2),
    cox = function(n) cbind(time = stats::rexp(n), status = stats::rbinom(n, 1, 0.7))
  )
  cases <- expand.grid(family = names(responses), n = c(100, 1000), stringsAsFactors = FALSE)
  shares <- Map(function(family, n) {
    rowMeans(vapply(seq_len(draws), function(draw) {
      set.seed(draw)
      x <- matrix(stats::rnorm(n * 1000), n)
      y <- responses[[family]](n)
      vapply(penalties, function(penalty) {
        length(chosen_at(updasc(x, y, family, penalty), "lambda.refit")) == 0
      }, logical(1))
    }, logical(length(penalties))))
  }, cases$family, cases$n)
  cbind(cases, do.call(rbind, unname(shares)))
}

# Model sizes on 300 x 50 with one true effect.
misspecified <- function(draws = 50) {
  fits <- list(
    "log-normal sampling weights" = function(x) {
      y <- x[, 1] + stats::rnorm(300)
      updasc(x, y, weights = stats::rlnorm(300, 0, 1.5), weight.type = "sampling")
    },
    "negative binomial counts" = function(x) {
      updasc(x, stats::rnbinom(300, mu = exp(5 + 0.5 * x[, 1]), size = 2), "poisson")
    }
  )
  stack_rows(names(fits), function(case) {
    chosen <- lapply(seq_len(draws), function(draw) {
      set.seed(draw)
      chosen_at(fits[[case]](matrix(stats::rnorm(15000), 300)), "lambda.refit")
    })
    data.frame(
      case = case, median = stats::median(lengths(chosen)), largest = max(lengths(chosen)),
      found = mean(vapply(chosen, function(columns) 1 %in% columns, logical(1)))
    )
  })
}

benchmark <- function() {
  list(
    classification = classification(), regression = regression(), recovery = recovery(),
    noise = pure_noise(), misspecified = misspecified()
  )
}
