problem <- draw_problem(family = "binomial")
x <- problem$x
y <- problem$y

test_that("a binomial y may be 0/1, 1/2, logical, a factor or text", {
  expected <- updasc(x, y, "binomial")
  labels <- factor(y, labels = c("well", "ill"))
  for (same in list(y + 1, y == 1, labels, letters[y + 1])) {
    expect_same_path(updasc(x, same, "binomial"), expected)
  }
  expect_same_path(updasc(x, y, binomial()), expected)
  classes <- predict(updasc(x, labels, "binomial"), x, s = "lambda.hbic", type = "class")
  expect_equal(classes == "ill", predict(expected, x, s = "lambda.hbic", type = "response") > 0.5)
})

test_that("a Cox y may be a Surv object", {
  skip_if_not_installed("survival")
  times <- draw_response("cox", x[, 1])
  expect_same_path(
    updasc(x, survival::Surv(times[, 1], times[, 2]), "cox"), updasc(x, times, "cox")
  )
  left <- survival::Surv(times[, 1], times[, 2], type = "left")
  expect_error(updasc(x, left, "cox"), "right-censored")
})

test_that("without a ridge, separation and saturation end the path, and its points are good", {
  separated <- as.numeric(x[, 1] + x[, 2] > 0)
  for (penalty in all_penalties) {
    fit <- updasc(x, separated, "binomial", penalty, lambda.min.ratio = 1e-6, ridge = 0)
    expect_true(fit$stop.reason %in% c("separation", "saturation"))
    expect_gt(length(fit$lambda), 0)
    expect_optimal(fit, x, separated, tolerance = 1e-7)
  }
  marker <- cbind(x[, 1:3], carrier = y * (seq_along(y) <= 12))
  fit <- updasc(marker, y, "binomial", ridge = 0)
  expect_equal(fit$stop.reason, "separation")
  expect_output(print(fit), "separation")
  expect_error(updasc(x, y, "binomial", covariates = y), "unpenalized variables alone")
})

test_that("times that differ by rounding are ties, as in coxph()", {
  skip_if_not_installed("survival")
  set.seed(1)
  entry <- round(runif(80, 40, 80), 1)
  times <- survival::Surv((entry + ceiling(2 * rexp(80, exp(x[, 1]))) / 10) - entry, rep(1, 80))
  expect_equal(
    coef(updasc(x[, 1:2], times, "cox", lambda = 0))[, 1],
    coef(survival::coxph(times ~ x[, 1:2], ties = "breslow")),
    ignore_attr = TRUE, tolerance = 1e-6
  )
})

test_that("a response that does not suit its family is refused", {
  expect_error(updasc(x, rep(1, 80), "binomial"), "two classes, but it has 1")
  expect_error(updasc(x, 1:80 %% 3, "binomial"), "two classes, but it has 3")
  expect_error(updasc(x, y, "binomial", weights = y), "one class")
  expect_error(updasc(x, y - 1, "poisson"), "`y` must not be negative")
  expect_error(updasc(x, numeric(80), "poisson"), "all zero")
  expect_error(updasc(x, cbind(time = 1:80, status = 0), "cox"), "no events")
  expect_error(updasc(x, y, "cox"), "Surv")
  expect_error(updasc(x, y - 1, Gamma()), "`y` does not suit `family`")
})
