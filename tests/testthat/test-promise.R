# Under a likelihood, no value of one coefficient lowers the objective.

# Normal, rare and skewed columns.
odd_columns <- function(n, each = 4) {
  draw <- function(values) matrix(values, n, each)
  rare <- replace(draw(rbinom(n * each, 1, 0.03)), cbind(seq_len(each), seq_len(each)), 1)
  cbind(rare, draw(rlnorm(n * each, 0, 1.5)), draw(rnorm(n * each)))
}

hard_cases <- function(n = 200) {
  set.seed(1)
  x <- odd_columns(n)
  eta <- 3 * x[, 1] + 0.5 * log(x[, 5]) + 0.7 * x[, 9]
  times <- cbind(time = rexp(n, exp(eta)), status = rbinom(n, 1, 0.3))
  late <- cbind(start = times[, 1] * runif(n), stop = times[, 1], status = times[, 2])
  cases <- list(
    "rare events" = list(y = rbinom(n, 1, plogis(eta - 3)), family = "binomial"),
    "weights and limits" = list(
      y = rbinom(n, 1, plogis(eta - 2)), family = "binomial", weights = rexp(n),
      lower.limits = -0.3, upper.limits = 2
    ),
    "large counts" = list(y = rpois(n, exp(eta + 2)), family = "poisson"),
    "a probit link" = list(y = rbinom(n, 1, pnorm(eta / 2 - 1.5)), family = binomial("probit")),
    "a log link" = list(y = rgamma(n, 2, 2 / exp(eta)), family = Gamma("log")),
    classes = list(
      y = factor(max.col(cbind(2, eta, -eta) - log(matrix(rexp(3 * n), n)))), family = "multinomial"
    ),
    "survival times" = list(y = times, family = "cox"),
    "strata and late entry" = list(
      y = structure(late, strata = rep_len(1:5, n)), family = "cox", weights = rexp(n)
    )
  )
  lapply(cases, c, list(x = x))
}

cases <- hard_cases()
for (name in names(cases)) {
  test_that(paste("brute force improves no point, with", name), {
    data <- cases[[name]]
    for (penalty in nonconvex) {
      fit <- do.call(updasc, c(data, penalty = penalty, nlambda = 6, lambda.min.ratio = 0.1))
      expect_true(all(fit$converged))
      expect_gt(max(fit$df), 1)
      expect_lt(max(brute_gains(fit, data)), 1e-6, label = penalty)
      checked <- certify(fit, data$x, data$y, weights = data$weights)
      expect_true(all(checked$coordinatewise), label = penalty)
    }
  })
}

test_that("a jump is found outside the working set, in every kind of x", {
  set.seed(2)
  n <- 400
  x <- cbind(matrix(rbinom(n * 60, 2, 0.3), n), matrix(rbinom(n * 60, 2, 0.008), n))
  eta <- x[, 1] - x[, 2] + 3 * rowSums(x[, 61:64])
  responses <- list(
    binomial = rbinom(n, 1, plogis(eta - 3)),
    cox = cbind(time = rexp(n, exp(eta)), status = rbinom(n, 1, 0.2))
  )
  for (family in names(responses)) {
    data <- list(x = x, y = responses[[family]], family = family)
    path <- function(x) updasc(x, data$y, family, "l0", nlambda = 5, lambda.min.ratio = 0.3)
    fit <- path(x)
    expect_lt(max(brute_gains(fit, data)), 1e-6)
    for (same in list(x + 0.5, as_sparse(x), as_operator(x))) {
      expect_equal(path(same)$beta, fit$beta, tolerance = 1e-6, ignore_attr = TRUE)
    }
  }
})

test_that("certify() finds what brute force finds", {
  for (data in cases) {
    # Without its strongest columns a path is stationary, since l0 has no slope.
    path <- c(data, penalty = "l0", nlambda = 6, lambda.min.ratio = 0.1, list(exclude = c(1, 9)))
    fit <- do.call(updasc, path)
    fit$settings$factors[] <- 1
    gains <- brute_gains(fit, data)
    expect_gt(max(gains), 0.1)
    expect_equal(certify(fit, data$x, data$y, weights = data$weights)$coordinatewise, gains < 1e-6)
  }
})

test_that("a group is searched along its gradient", {
  set.seed(3)
  n <- 1000
  x <- cbind(matrix(rbinom(2 * n, 1, 0.02), n), matrix(rnorm(4 * n), n))
  y <- rbinom(n, 1, plogis(-4 + 4 * x[, 1] + 4 * x[, 2]))
  fit <- updasc(x, y, "binomial", "l0", groups = rep(1:3, each = 2))
  expect_equal(coef(fit, s = "lambda.refit")[1:3], unname(coef(glm(y ~ x[, 1:2], binomial))))
  expect_true(all(certify(fit, x, y)$coordinatewise))
})

test_that("the strongest column enters under rare events and large counts", {
  set.seed(1)
  n <- 3000
  x <- cbind(rbinom(n, 1, 0.02), matrix(rnorm(n * 4), n))
  y <- rbinom(n, 1, plogis(-4 + 3.5 * x[, 1] + 0.3 * x[, 2]))
  for (penalty in c("l0", "bridge")) {
    fit <- updasc(x, y, "binomial", penalty)
    expect_equal(unname(fit$beta[1, 100]), coef(glm(y ~ x, binomial))[[2]], tolerance = 1e-4)
    expect_equal(fit$df[1:2], 0:1)
  }
  x <- matrix(rnorm(2500), 500)
  y <- rpois(500, exp(drop(x[, 1:3] %*% c(2, 1.5, -1))))
  fit <- updasc(x, y, "poisson", "l0")
  expect_equal(coef(fit, s = "lambda.refit")[1:4], unname(coef(glm(y ~ x[, 1:3], poisson))))
})

test_that("without an intercept a constant column is a column", {
  set.seed(1)
  x <- cbind(-2, matrix(rnorm(100), 50), 0)
  y <- 10 + 2 * x[, 2] + rnorm(50)
  wanted <- c(unname(coef(lm(y ~ x[, 1:3] - 1))), 0)
  for (same in list(x, as_sparse(x), as_operator(x))) {
    for (extra in list(list(), list(groups = c(1, 2, 2, 3)), list(lower.limits = -9))) {
      fit <- do.call(updasc, c(list(same, y, intercept = FALSE), extra))
      expect_equal(unname(fit$beta[, 100]), wanted)
      expect_true(all(certify(fit, same, y)$coordinatewise))
    }
  }
  counts <- rpois(50, exp(1 + x[, 2] / 2))
  fit <- updasc(x, counts, "poisson", "l0", intercept = FALSE)
  expect_equal(unname(fit$beta[1:3, 100]), unname(coef(glm(counts ~ x[, 1:3] - 1, poisson))))
})

test_that("old bends and the few rows of a rare column spare most of the search", {
  set.seed(1)
  x <- cbind(matrix(rbinom(2000 * 300, 2, 0.3), 2000), matrix(rbinom(2000 * 300, 1, 0.002), 2000))
  y <- rbinom(2000, 1, plogis(drop(x[, 1:10] %*% rep(0.4, 10)) - 3))
  done <- workload_of(x, y, family = "binomial", penalty = "l0", dfmax = 10)
  expect_lt(done$bends, 5 * ncol(x))
  expect_lt(done$evaluated_jumps, 200)
})

test_that("the search ends where rare columns have no events, and the Cox loss levels off", {
  set.seed(3)
  y <- cbind(time = runif(2000), status = rbinom(2000, 1, 0.02))
  frequencies <- exp(runif(1000, log(0.002), log(0.05)))
  x <- matrix(rbinom(2000 * 1000, 2, rep(frequencies, each = 2000)), 2000)
  fit <- updasc(x, y, "cox", "l0", nlambda = 2, lambda.min.ratio = 0.999)
  expect_equal(fit$df > 0, c(FALSE, TRUE))
})
