test_that("the vote finds the support of Example 5.2(a), and the oracle's error", {
  set.seed(1)
  problem <- simulate_sparse(500, 5000, 20)
  truth <- problem$beta[problem$support]
  oracle <- coef(lm(problem$y ~ problem$x[, problem$support]))[-1]
  for (penalty in nonconvex) {
    fit <- updasc(problem$x, problem$y, penalty = penalty)
    expect_equal(selected(fit, "lambda.vote"), problem$support)
    estimate <- coef(fit, s = "lambda.vote")[1 + problem$support, 1]
    expect_lt(sqrt(sum((estimate - truth)^2) / sum((oracle - truth)^2)), 1.1)
  }
})

# The approximate dual p of Table 2, from the last x and d.
table_2 <- function(x, d, lambda, penalty, tau) {
  s <- x + d
  switch(penalty,
    l0 = 0 * s,
    lasso = sign(s) * lambda,
    bridge = ifelse(
      abs(x) < (2 * lambda * (1 - tau))^(1 / (2 - tau)), 0, lambda * tau * abs(x)^tau / x
    ),
    capped = sign(s) * lambda * (abs(s) < lambda * (tau + 1 / 2)),
    scad = ifelse(
      abs(s) <= 2 * lambda, sign(s) * lambda,
      (abs(s) < lambda * tau & x * d >= 0) * (sign(s) * lambda * tau - x) / (tau - 1)
    ),
    mcp = (abs(s) < lambda * tau & x * d >= 0) * (sign(s) * lambda * tau - x) / tau
  )
}

algorithm_1 <- function(x, psi, y, lambda, penalty, tau, most) {
  previous <- NULL
  for (k in seq_len(most)) {
    d <- drop(crossprod(psi, y - psi %*% x))
    # Where p was 0, d is 0 but for rounding, which must not decide the sign of x * d.
    d[abs(d) < 1e-12] <- 0
    active <- abs(x + d) > entry_level(lambda, penalty, tau)
    if (identical(active, previous)) break
    p <- table_2(x, d, lambda, penalty, tau)[active]
    x[] <- 0
    if (any(active)) x[active] <- solve(crossprod(psi[, active]), crossprod(psi[, active], y) - p)
    previous <- active
  }
  x
}

test_that("the algorithm as printed follows a transcription of Algorithm 1 and Table 2", {
  problem <- draw_problem(100, 150, correlation = 0.3)
  z <- standardized_problem(problem$x, rep(1, 100), TRUE, TRUE)
  y <- (problem$y - mean(problem$y)) / 10
  for (penalty in all_penalties) {
    for (most in c(1, 2, 6)) {
      fit <- suppressWarnings(updasc(
        problem$x, problem$y,
        penalty = penalty, safeguard = FALSE, maxit = most, dfmax = 30, nlambda = 40
      ))
      expect_gte(max(fit$iterations), min(most, 2))
      x <- numeric(150)
      for (k in seq_along(fit$lambda)) {
        x <- algorithm_1(x, z$z / 10, y, fit$lambda[k], penalty, fit$tau, most)
        expect_equal(unname(fit$beta[, k] * z$scale), x)
      }
    }
  }
})

test_that("without the safeguard, points that are not minimizers are marked", {
  set.seed(1)
  problem <- simulate_sparse(200, 500, 10)
  expect_warning(fit <- updasc(problem$x, problem$y, safeguard = FALSE), "did not converge")
  expect_equal(selected(fit, "lambda.vote"), problem$support)
  expect_equal(fit$converged, violations(fit, problem$x, problem$y) < 1e-9)

  twins <- cbind(problem$x, problem$x)
  printed <- suppressWarnings(updasc(twins, problem$y, penalty = "l0", safeguard = FALSE))
  expect_equal(printed$stop.reason, "singular")
})

test_that("the appendix's coordinate-wise minimizer is not taken for a local one", {
  x <- matrix(c(1, -1), 4, 2)
  y <- c(1, 1, -1, -1)
  fit <- updasc(x, y, lambda = 1, start = 2.7 * c(1, -1))
  expect_equal(as.vector(fit$beta), c(2.7, -2.7))
  report <- certify(fit, x, y)
  expect_true(report$coordinatewise)
  expect_equal(report$min.eigenvalue, 0)
  expect_equal(report$local.minimizer, "not established")

  nearby <- fit
  nearby$beta <- 0.99 * fit$beta
  expect_lt(gaussian_objective(nearby, x, y), gaussian_objective(fit, x, y))
})

test_that("Theorem 4.1 bounds the error on noise-free data", {
  set.seed(1)
  size <- 3
  x <- scale(matrix(rnorm(20000 * 12), 20000)) * sqrt(20000 / 19999)
  truth <- replace(numeric(12), c(2, 5, 9), c(1, -3, 10))
  gram <- crossprod(x) / nrow(x)
  delta <- max(combn(12, size + 1, function(set) max(abs(eigen(gram[set, set])$values - 1))))
  expect_lt(delta, 1 / (sqrt(8 * size) + 1))
  for (penalty in nonconvex) {
    for (safeguard in c(TRUE, FALSE)) {
      fit <- suppressWarnings(updasc(x, x %*% truth, penalty = penalty, safeguard = safeguard))
      constant <- switch(penalty,
        l0 = 0,
        bridge = fit$lambda^(1 / 1.5),
        scad = 3.7 / 2.7 * fit$lambda,
        fit$lambda
      )
      error <- sqrt(Matrix::colSums((fit$beta - truth)^2))
      late <- entry_level(fit$lambda, penalty, fit$tau) < 0.5
      expect_gt(sum(late), 50)
      expect_true(all((error <= sqrt(size) * constant / (1 - delta) + 1e-10)[late]))
    }
  }
})

test_that("simulate_sparse() draws both designs", {
  set.seed(1)
  ar <- simulate_sparse(20000, 5, 3, correlation = 0.6, sigma = 2)
  expect_lt(largest_gap(cov(ar$x), 0.6^abs(outer(1:5, 1:5, "-"))), 0.04)
  expect_equal(sd(ar$y - ar$x %*% ar$beta), 2, tolerance = 0.02)
  expect_equal(range(abs(ar$beta[ar$support])), c(1, 10))

  blend <- diag(5) + 0.2 * (abs(outer(1:5, 1:5, "-")) == 1) * rep(c(0, 1, 1, 1, 0), each = 5)
  neighbour <- simulate_sparse(20000, 5, 1, design = "neighbour")
  expect_lt(largest_gap(cov(neighbour$x), crossprod(blend)), 0.04)
  expect_error(simulate_sparse(10, 5, 6), "`nonzero`")
})
