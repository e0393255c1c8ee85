skip_if_not_installed("MASS")
problem <- draw_problem(200, 25)
x <- problem$x
eta <- drop(x %*% problem$beta) / 3
trials <- rpois(200, 4) + 1
successes <- rbinom(200, trials, plogis(eta))
cases <- list(
  list(family = Gamma("log"), y = rgamma(200, 4, 4 / exp(eta))),
  list(family = Gamma(), y = 1e4 * rgamma(200, 20, 20 * (5 + eta))),
  list(family = binomial("probit"), y = rbinom(200, 1, pnorm(eta))),
  list(family = MASS::negative.binomial(3), y = rnbinom(200, 3, mu = exp(1 + eta))),
  list(family = binomial(), y = cbind(successes, trials - successes))
)

test_that("every penalty is optimal under a family object, and l0 is glm()", {
  for (case in cases) {
    for (penalty in c(setdiff(all_penalties, "l0"), "l0")) {
      fit <- updasc(x, case$y, case$family, penalty, dfmax = 8, nlambda = 30)
      expect_true(all(fit$converged))
      expect_true(all(certify(fit, x, case$y)$coordinatewise))
    }
    chosen <- selected(fit, "lambda.refit")
    expect_gte(length(intersect(chosen, problem$support)), 2)
    expect_lte(length(chosen), 5)
    peer <- glm(case$y ~ x[, chosen], case$family, epsilon = 1e-15, maxit = 200)
    expect_equal(coef(fit, s = "lambda.refit")@x, unname(coef(peer)), tolerance = 1e-6)
    expect_equal(
      predict(fit, x, "lambda.refit", "response")[, 1], unname(fitted(peer)), tolerance = 1e-6
    )
    expect_equal(deviance(fit, "lambda.refit"), deviance(peer))
  }
  expect_output(print(fit), "Binomial \\(logit link\\) regression for class \"successes\"")
})

test_that("the lasso and its cross-validation are glmnet's", {
  set.seed(1)
  for (case in cases[c(1, 3, 4)]) {
    expect_like_glmnet(
      x, case$y, family = case$family, weights = sample(3, 200, TRUE), offset = rnorm(200, sd = 0.2)
    )
    expect_like_cv_glmnet(x, case$y, family = case$family, measures = c("deviance", "mse"))
  }
  counts <- cbind(trials - successes, successes)
  ours <- updasc(x, counts, "binomial", "lasso", nlambda = 20)
  expect_lt(
    largest_gap(coef(ours), coef(tight_glmnet(x, counts, "binomial", lambda = ours$lambda))), 1e-4
  )
  expect_like_cv_glmnet(x, counts, family = "binomial", measures = c("mse", "class"))
})

test_that("a skewed response converges, and its standard errors are glm()'s", {
  skewed <- exp(sparse_example$y / 10)
  expect_true(all(updasc(sparse_example$x[, 1:30], skewed, Gamma("log"))$converged))
  case <- cases[[3]]
  table <- discoveries(updasc(x, case$y, case$family, dfmax = 8), x, case$y)
  peer <- glm(case$y ~ x[, table$variable], case$family, epsilon = 1e-15)
  expect_equal(table$std.error, unname(sqrt(diag(vcov(peer)))[-1]), tolerance = 1e-6)
})

test_that("counts are repeated rows, in selection too", {
  rows <- rep(1:200, trials)
  outcome <- sequence(trials) <= successes[rows]
  fit <- updasc(x, cbind(trials - successes, successes), "binomial", dfmax = 8)
  expect_same_path(fit, updasc(x[rows, ], outcome, "binomial", dfmax = 8))
  expect_error(updasc(x, cbind(-1, trials), "binomial"), "`y` must not be negative")
  expect_error(updasc(x, cases[[1]]$y, Gamma(), intercept = FALSE), "needs an intercept")
})

test_that("a mean that reaches the end of its range gives the best fit within it", {
  set.seed(1)
  x <- matrix(rnorm(300), 100)
  y <- rbinom(100, 1, pmin(0.9, 0.25 * exp(0.6 * x[, 1])))
  fit <- expect_silent(updasc(x, y, binomial("log"), nlambda = 20))
  all <- cbind(1, x)
  deviance_at <- function(b) sum(binomial()$dev.resids(y, exp(drop(all %*% b)), 1))
  slope_at <- function(b) -2 * drop(crossprod(all, (y - exp(all %*% b)) / (1 - exp(all %*% b))))
  peer <- constrOptim(c(-1, 0, 0, 0), deviance_at, slope_at, -all, numeric(100), mu = 1e-6)
  expect_lt(deviance_at(coef(fit)[, 20]), peer$value + 1e-3)
  expect_lt(max(predict(fit, x)), 0)
  expect_gt(max(predict(fit, x)), -1e-4)
  cv <- expect_silent(
    cv.updasc(x, y, family = binomial("log"), foldid = rep(1:4, 25), dfmax = 3, nlambda = 100)
  )
  expect_length(cv$lambda, 100)
})

test_that("held-out rows whose mean leaves the range cost much, and raise no warning", {
  set.seed(2)
  x <- matrix(rnorm(200), 100)
  x[1, 1] <- 12
  y <- replace(rgamma(100, 9, 9 * (1 - 0.25 * pmin(x[, 1], 3))), 1, 2)
  cv <- expect_silent(cv.updasc(x, y, family = Gamma(), foldid = rep(1:4, 25), keep = TRUE))
  expect_lt(min(cv$fit.preval), 0)
  expect_equal(cv$lambda, cv$updasc.fit$lambda)
})

test_that("mgcv's extended families are refused", {
  skip_if_not_installed("mgcv")
  x <- sparse_example$x
  expect_error(updasc(x, rpois(nrow(x), 3), mgcv::nb()), "MASS::negative.binomial")
  expect_error(marginal_scan(x, runif(nrow(x)), family = mgcv::betar), "quasibinomial")
})
