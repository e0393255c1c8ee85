test_that("swaps never raise the objective, sometimes lower it, and stay optimal", {
  set.seed(1)
  problems <- replicate(4, simplify = FALSE, {
    simulate_sparse(120, 300, 12, correlation = 0.9, sigma = 0.5, magnitude = 1)
  })
  for (penalty in nonconvex) {
    ratios <- unlist(lapply(problems, function(problem) {
      objective <- function(swaps) {
        fit <- updasc(
          problem$x, problem$y, penalty = penalty, nlambda = 40, swaps = swaps, dfmax = 25
        )
        expect_optimal(fit, problem$x, problem$y)
        gaussian_objective(fit, problem$x, problem$y)[1:40]
      }
      na.omit(objective(TRUE) / objective(FALSE))
    }))
    expect_lt(max(ratios), 1 + 1e-9)
    expect_lt(min(ratios), 0.999)
  }
})

test_that("no single exchange lowers the objective of an l0 point", {
  problem <- draw_problem(60, 400, correlation = 0.9)
  z <- standardized_problem(problem$x, rep(1, 60), TRUE, TRUE)
  fit <- updasc(problem$x, problem$y, penalty = "l0", swaps = TRUE)
  residuals <- problem$y - predict(fit, problem$x)
  for (k in which(fit$df > 0)) {
    b <- fit$beta[, k] * z$scale
    without <- residuals[, k] + z$z[, b != 0, drop = FALSE] * rep(b[b != 0], each = 60)
    best_entry <- apply(crossprod(z$z[, b == 0], without)^2 / 60, 2, max)
    expect_gt(min(colSums(without^2) - best_entry), sum(residuals[, k]^2) * (1 - 1e-9))
  }
})

test_that("l0 with swaps mostly finds the best subset", {
  skip_if_not_installed("leaps")
  exact <- unlist(lapply(1:10, function(seed) {
    problem <- draw_problem(100, 20, seed = seed, correlation = 0.8)
    best <- summary(leaps::regsubsets(problem$x, problem$y, nvmax = 4))$rss
    fit <- updasc(problem$x, problem$y, penalty = "l0", swaps = TRUE, dfmax = 4)
    found <- tapply(deviance(fit)[fit$df > 0], fit$df[fit$df > 0], min)
    found < best[as.integer(names(found))] * (1 + 1e-9)
  }))
  expect_gt(mean(exact), 0.85)
})

test_that("swaps lower the l0 objective in the other families", {
  for (family in all_families[-1]) {
    problem <- draw_problem(200, 100, family, correlation = 0.95)
    objective <- function(swaps) {
      fit <- updasc(
        problem$x, problem$y, family, "l0", nlambda = 20, lambda.min.ratio = 0.1, swaps = swaps
      )
      expect_optimal(fit, problem$x, problem$y)
      deviance(fit) / 400 + fit$lambda * fit$df
    }
    ratios <- objective(TRUE) / objective(FALSE)
    expect_lt(max(ratios), 1 + 1e-9)
    expect_lt(min(ratios), 1 - 1e-4)
  }
})
