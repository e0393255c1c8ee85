variables_of <- function(fit, s = "lambda.refit") summary(fit, s)$coefficients$variable

test_that("separation does not empty a model, and the fit says how it went on", {
  fit <- updasc(am ~ ., data = mtcars, family = "binomial")
  expect_true("wt" %in% variables_of(fit, "lambda.hbic"))
  expect_equal(fit$ridge, 1 / 32)
  expect_output(print(fit), "weak\\s+ridge")
  expect_output(print(summary(fit)), "weak\\s+ridge")
  expect_match(variables_of(updasc(iris[1:4], iris$Species == "setosa", "binomial")), "Petal")

  set.seed(1)
  x <- matrix(rnorm(20000), 2000, dimnames = list(NULL, paste0("x", 1:10)))
  y <- rbinom(2000, 1, plogis(-2 + x[, 1:5] %*% rep(0.4, 5)))
  flag <- replace(numeric(2000), which(y == 1)[1:12], 1)
  found <- variables_of(updasc(cbind(x, flag), y, "binomial"))
  expect_equal(setdiff(c(paste0("x", 1:5), "flag"), found), character())
})

test_that("a path that would be cut goes on in every family, and is optimal under its ridge", {
  x <- cbind(draw_problem(60, 8)$x, mark = rep(0:1, c(45, 15)))
  responses <- list(
    binomial = as.numeric(x[, 1] + x[, 2] > 0), poisson = rpois(60, 3) * (1 - x[, "mark"]),
    cox = cbind(time = rank(x[, 1]), status = 1)
  )
  for (family in names(responses)) {
    y <- responses[[family]]
    # The bridge is unbounded, which is enough to hold a Poisson coefficient.
    for (penalty in setdiff(nonconvex, if (family == "poisson") "bridge")) {
      cut <- updasc(x, y, family, penalty, nlambda = 20, ridge = 0)
      fit <- updasc(x, y, family, penalty, nlambda = 20)
      expect_true(cut$stop.reason %in% c("separation", "saturation"))
      expect_equal(fit$stop.reason, "completed")
      expect_optimal(fit, x, y)
      expect_true(all(certify(fit, x, y)$coordinatewise))
      fit$ridge <- 0
      expect_false(all(certify(fit, x, y)$coordinatewise))
    }
    expect_equal(updasc(x, y, family, "lasso")$ridge, 0)
  }
})

test_that("a path that is not cut gets no ridge", {
  problem <- draw_problem(300, 8, "binomial")
  fit <- updasc(problem$x, problem$y, "binomial")
  expect_identical(fit$beta, updasc(problem$x, problem$y, "binomial", ridge = 0)$beta)
})

test_that("a given ridge is ridge regression's, on standardized columns whatever their units", {
  problem <- draw_problem(50, 6)
  x <- problem$x * rep(10^(1:6), each = 50)
  z <- standardized_problem(x, rep(1, 50), TRUE, TRUE)
  expected <- solve(crossprod(z$z) / 50 + diag(0.3, 6), crossprod(z$z, problem$y) / 50) / z$scale
  for (standardize in c(TRUE, FALSE)) {
    fit <- updasc(x, problem$y, lambda = 0, ridge = 0.3, standardize = standardize)
    expect_equal(fit$beta[, 1], expected[, 1])
  }
  wide <- draw_problem(60, 300)
  for (penalty in all_penalties) {
    fit <- updasc(wide$x, wide$y, penalty = penalty, ridge = 0.5, dfmax = 14)
    expect_optimal(fit, wide$x, wide$y)
  }
  expect_error(updasc(x, problem$y, ridge = -1), "`ridge`")
})
