# The scan, against products computed in R. Its bounds must never hide a column.

# Runs each scan in turn on one open design. A scan has `residuals`, and a `lambda` for each.
expect_exact_scans <- function(x, scans, weights = rep(1, nrow(x)), factors = NULL, center = TRUE,
                               limit = 10L) {
  weights <- weights / sum(weights)
  plain <- as.matrix(x)
  centred <- sweep(plain, 2, colSums(weights * plain))
  columns <- sweep(if (center) centred else plain, 2, sqrt(colSums(weights * centred^2)), "/")
  penalty <- column_penalty(list(
    penalty = penalty_spec("lasso", NULL), factors = factors, intercept = center, standardize = TRUE
  ))
  check <- function(design) {
    for (scan in scans) {
      residuals <- weights * as.matrix(scan$residuals)
      checks <- data.frame(
        lambda = scan$lambda, ridge = 0, curvature = 1, margin = 0, noise = 0, floor = 1,
        residual = seq_along(scan$lambda)
      )
      request <- c(checks, list(residuals = residuals, skipped = scan$skipped, limit = limit))
      found <- core_scan(design$pointer, request)
      scores <- abs(crossprod(columns, residuals)) / (factors %||% 1)
      scores[scan$skipped, ] <- 0
      expected <- lapply(seq_along(found), function(i) {
        score <- scores[, i] / scan$lambda[i]
        strongest <- head(order(-score), min(limit, sum(score > 1, na.rm = TRUE)))
        matrix(c(strongest, score[strongest]), nrow = 2, byrow = TRUE)
      })
      expect_equal(found, expected, tolerance = 1e-10)
    }
  }
  with_design(x, seq_len(nrow(x)), weights, runtime_settings(), check, penalty)
}

# From `from` to `to` in nine even steps.
straight_line <- function(from, to) outer(from, 8:0 / 8) + outer(to, 0:8 / 8)

test_that("a column that violates only between two knots is found", {
  set.seed(1)
  n <- 500
  dosages <- random_dosages(n, 1500, missing = 0)
  dosages[, 100] <- 1
  from <- rnorm(n)
  line <- straight_line(from, from + 0.5 * rnorm(n))
  # A bend towards one column, which is slight enough to be left to a bound.
  for (column in c(3, 777, 1500)) {
    bent <- line
    bent[, 5] <- bent[, 5] + 0.2 * scale(dosages[, column])
    scans <- list(
      list(residuals = from, lambda = 0.01, skipped = column),
      list(residuals = bent + 0.35 * drop(scale(dosages[, column])), lambda = rep(0.47, 9))
    )
    for (kernels in core_kernel_sets()) {
      withr::local_options(updasc.kernels = kernels)
      for (x in list(dosages, dosages + 0.5, as_sparse(dosages))) expect_exact_scans(x, scans)
    }
    expect_exact_scans(dosages + 0.5, scans, weights = runif(n, 0.5, 1))
  }
})

test_that("scans along a random walk are exact, with any penalty factors and skipped columns", {
  set.seed(2)
  n <- 300
  p <- 1100
  x <- matrix(rnorm(n * p, mean = 0.1), n)
  at <- rnorm(n)
  scans <- lapply(c(0.01, 0.4, 0.3, 0.22, 0.19, 0.5, 0.2), function(lambda) {
    steps <- x[, sample(p, 8)] * rep(runif(8, -0.12, 0.12), each = n)
    walk <- at + t(apply(steps, 1, cumsum))
    at <<- walk[, 8]
    list(residuals = walk, lambda = lambda * 0.97^(1:8), skipped = sample(p, 30))
  })
  for (factors in list(NULL, rep(c(1.1, 1.1, Inf, 1.1), p / 4), runif(p, 0.8, 1.5))) {
    expect_exact_scans(x, scans, factors = factors)
    expect_exact_scans(x, scans, factors = factors, center = FALSE, weights = rpois(n, 3))
  }
})

test_that("a scan is exact when all columns near the threshold at once", {
  set.seed(3)
  n <- 500
  shared <- rnorm(n)
  x <- matrix(rnorm(n * 600), n) + shared
  unrelated <- resid(lm(rnorm(n) ~ shared))
  bent <- straight_line(unrelated, unrelated) + 0.5 * shared
  bent[, 5] <- bent[, 5] + 0.1 * shared
  expect_exact_scans(x, list(
    list(residuals = unrelated, lambda = 0.01), list(residuals = bent, lambda = rep(0.42, 9))
  ))
})

test_that("a wide fit is the same from interpolated residuals as from all of them", {
  problem <- draw_problem(300, 2000)
  y <- problem$y + 10 * problem$x[, 50] - 5 * problem$x[, 900]
  for (penalty in c("mcp", "bridge", "lasso")) {
    fit <- updasc(problem$x, y, penalty = penalty, dfmax = 25)
    expect_optimal(fit, problem$x, y)
    # An operator is multiplied by every residual.
    expect_same_path(fit, updasc(as_operator(problem$x), y, penalty = penalty, dfmax = 25))
  }
})
