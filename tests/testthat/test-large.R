# Models that outgrow their Gram matrix, and are solved by blocks.

skip_on_cran()

linked_dosages <- function(n, p) {
  dosages <- random_dosages(n, p, missing = 0.01)
  for (j in which(runif(p) < 0.6 & seq_len(p) > 1)) {
    copied <- runif(n) < sample(c(0.7, 0.98, 1), 1)
    dosages[copied, j] <- dosages[copied, j - 1]
  }
  dosages
}

set.seed(1)
dosages <- linked_dosages(3100, 1500)
imputed <- mean_imputed(dosages)
signal <- drop(scale(imputed) %*% rnorm(1500, sd = 0.03))
g <- as_genotypes(dosages)

for (family in all_families) {
  test_that(paste("large", family, "models are optimal, for each penalty"), {
    set.seed(1)
    y <- draw_response(family, signal)
    most <- if (family == "gaussian") 750 else 450
    for (penalty in if (is_sanitized()) "l0" else all_penalties) {
      fit <- updasc(g, y, family, penalty, dfmax = most, nlambda = 40)
      last <- length(fit$lambda)
      expect_gt(fit$df[last], if (family == "gaussian") 500 else 250)
      expect_true(all(fit$converged))
      expect_true(certify(fit, g, y, s = fit$lambda[last])$coordinatewise)
      if (family == "gaussian" && penalty == "mcp") {
        expect_optimal(fit, imputed, y, tolerance = 1e-3)
        expect_optimal(update(fit, thresh = 1e-9), imputed, y)
      }
    }
  })
}

test_that("a large model is the same for every kind of x, kernel set and number of threads", {
  set.seed(1)
  weights <- rpois(3100, 2)
  dense <- mean_imputed(dosages, weights)
  age <- rnorm(3100)
  for (family in c(if (!is_sanitized()) "gaussian", "binomial")) {
    y <- draw_response(family, signal + age / 2)
    path <- function(x, ...) {
      updasc(
        x, y, family,
        weights = weights, covariates = age, tau = 30, dfmax = 600, nlambda = 25, ...
      )
    }
    fit <- path(g, threads = 1)
    expect_gt(max(fit$df), 500)
    expect_identical(path(g, threads = 2)$beta, fit$beta)
    same <- function(other) expect_lt(largest_gap(coef(other), coef(fit)), 1e-6)
    for (x in list(dense, as_sparse(dense))) same(path(x))
    same(withr::with_options(list(updasc.kernels = rev(core_kernel_sets())[1]), path(g)))
  }
  operator <- as_operator(imputed[1:300, ])
  expect_equal(
    updasc(operator, signal[1:300], alpha = 0, nlambda = 4)$beta,
    updasc(imputed[1:300, ], signal[1:300], alpha = 0, nlambda = 4)$beta
  )
})

test_that("a large model of uncentred columns, which are all correlated, is optimal", {
  set.seed(1)
  y <- draw_response("gaussian", signal)
  fit <- updasc(g, y, intercept = FALSE, tau = 30, dfmax = 700, nlambda = 25, thresh = 1e-9)
  expect_gt(max(fit$df), 600)
  expect_optimal(fit, imputed, y, intercept = FALSE)
})

test_that("of identical columns in a large model, only one is selected", {
  set.seed(1)
  y <- draw_response("gaussian", signal)
  twice <- as_genotypes(unname(cbind(dosages, dosages)))
  for (penalty in c("mcp", "lasso")) {
    fit <- updasc(twice, y, penalty = penalty, dfmax = 800, nlambda = 60)
    expect_gt(max(fit$df), 600)
    expect_equal(sum(fit$beta[1:1500, ] != 0 & fit$beta[1501:3000, ] != 0), 0)
  }
})

test_that("a large lasso is glmnet's, a ridge is its formula's, and no penalty is lm's", {
  skip_if_not_installed("glmnet")
  set.seed(1)
  x <- Matrix::rsparsematrix(3500, 1200, 0.02)
  y <- as.vector(x %*% rnorm(1200)) + rnorm(3500)
  fit <- updasc(x, y, penalty = "lasso", nlambda = 10, lambda.min.ratio = 0.01, thresh = 1e-9)
  expect_gt(max(fit$df), 1000)
  expect_lt(largest_gap(coef(fit), coef(tight_glmnet(x, y, lambda = fit$lambda))), 1e-6)
  chosen <- cbind(1, x[, selected(fit, "lambda.refit")])
  residual <- function(design) {
    y - design %*% Matrix::solve(Matrix::crossprod(design), Matrix::crossprod(design, y))
  }
  size <- ncol(chosen) - 1
  expect_gt(size, 500)
  expect_equal(
    min(fit$ebic, na.rm = TRUE),
    3500 * log(sum(residual(chosen)^2) / sum((y - mean(y))^2)) + size * log(3500) +
      2 * (0.8 + 20 / 3500) * lchoose(1200, min(size, 600)),
    tolerance = 1e-4
  )
  plain <- updasc(x, y, lambda = 0)
  expect_lt(largest_gap(y - predict(plain, x), residual(cbind(1, x))), 1e-9)

  z <- standardized_problem(imputed[1:200, ], rep(1, 200), TRUE, TRUE)
  y <- signal[1:200] - mean(signal[1:200])
  ridge <- updasc(imputed[1:200, ], y, alpha = 0, nlambda = 30, thresh = 1e-9)
  expected <- crossprod(
    z$z, solve(tcrossprod(z$z) + diag(200 * ridge$lambda[30] / sqrt(mean(y^2)), 200), y)
  )
  expect_equal(ridge$beta[, 30] * z$scale, expected[, 1])
})

test_that("a model of 200,000 variables takes memory in proportion to its size", {
  skip_without_memory_accounts()
  growth <- in_new_r(peak_growth, function(p) {
    x <- Matrix::sparseMatrix(seq_len(2 * p), rep(seq_len(p), 2), x = 1)
    y <- as.vector(x %*% (stats::runif(p, 1, 2) * c(-1, 1)))
    function() {
      fit <- updasc::updasc(x, y, penalty = "lasso", dfmax = p, lambda = 1e-4, nlambda = 2)
      stopifnot(fit$df > p / 1.1, updasc::certify(fit, x, y)$coordinatewise)
    }
  }, if (is_sanitized()) 44000 else 220000, timeout = 300)
  expect_memory_below(growth, 2000)
})
