test_that("a group wider than n / log n enters by default", {
  set.seed(1)
  x <- matrix(rnorm(200 * 400), 200)
  y <- rowSums(x[, 1:40]) + rnorm(200)
  fit <- expect_silent(updasc(x, y, groups = rep(1:10, each = 40)))
  expect_equal(selected(fit, "lambda.refit"), 1:40)
  g <- as_genotypes(1 + sign(round(x)))
  loci <- find_loci(g, y, kinship = FALSE, groups = rep(1:10, each = 40))$loci
  expect_setequal(loci$variable[loci$q.value < 1e-3], colnames(g)[1:40])
})

test_that("a ridge on wide data needs no dfmax", {
  set.seed(1)
  x <- scale(matrix(rnorm(40 * 2100), 40)) * sqrt(40 / 39)
  y <- rnorm(40)
  exact <- function(ridge) crossprod(x, solve(tcrossprod(x) + diag(40 * ridge, 40), y - mean(y)))
  fit <- expect_silent(updasc(x, y, penalty = "lasso", alpha = 0, nlambda = 3, thresh = 1e-9))
  expect_equal(fit$df, rep(2100, 3))
  expect_lt(largest_gap(fit$beta[, 2], exact(fit$lambda[2] / sqrt(mean((y - mean(y))^2)))), 1e-8)
  fixed <- updasc(x, y, penalty = "lasso", ridge = 2, lambda = 0, thresh = 1e-9)
  expect_lt(largest_gap(fixed$beta, exact(2)), 1e-8)
  tiny <- updasc(x, y, penalty = "lasso", alpha = 1e-4, nlambda = 3)
  expect_equal(tiny$stop.reason, "completed")
})

test_that("the default cap does not decide the answer", {
  set.seed(2)
  x <- matrix(rnorm(300 * 400), 300)
  y <- drop(x[, 1:90] %*% 0.95^(1:90))
  capped <- expect_silent(updasc(x, y, dfmax = 52))
  fit <- expect_silent(updasc(x, y))
  expect_equal(fit$beta[, seq_along(capped$lambda)], capped$beta)
  expect_gt(length(selected(fit, "lambda.refit")), 85)
  expect_warning(updasc(x, y, groups = rep(1:10, each = 40), dfmax = 10), "before any variable")
})

test_that("the default ridge lets in no more variables than there are rows", {
  set.seed(3)
  x <- matrix(rnorm(50 * 1000), 50)
  fit <- updasc(x, x[, 1] + rnorm(50) > 0, "binomial", dfmax = 1000)
  expect_gt(fit$ridge, 0)
  expect_lte(max(fit$df), 50)
})

test_that("groups whose bases would not fit in memory are refused", {
  x <- Matrix::sparseMatrix(1:3, 1:3, x = 1, dims = c(5, 10001))
  expect_error(updasc(x, 1:5, groups = rep(1, 10001)), "`groups` has up to 10,001 columns")
})

test_that("limits that forbid every effect give the empty model", {
  set.seed(1)
  x <- matrix(rnorm(200), 100)
  y <- -x[, 1] - x[, 2] + rnorm(100)
  for (grid in c("fixed", "adaptive")) {
    fit <- updasc(x, y, lower.limits = 0, grid = grid)
    expect_equal(as.vector(coef(fit, s = "lambda.refit")), c(mean(y), 0, 0))
  }
  expect_equal(as.vector(coef(cv.updasc(x, y, lower.limits = 0))), c(mean(y), 0, 0))
  score <- suppressWarnings(fit_score(x, y, lower.limits = 0, validation = 1:20))
  expect_equal(as.vector(coef(score)), c(mean(y), 0, 0))
  g <- as_genotypes(1 + sign(round(x)))
  expect_equal(nrow(find_loci(g, y, kinship = FALSE, lower.limits = 0)$loci), 0)
})

test_that("`dfmax` may exceed the rows, and only columns at their limits then do", {
  problem <- draw_problem(30, 12000)
  path <- function(...) updasc(problem$x, problem$y, dfmax = 12000, nlambda = 10, ...)
  expect_lt(max(path(swaps = TRUE)$df), 30)
  expect_lt(max(path(penalty = "lasso")$df), 30)
  expect_gt(max(path(penalty = "lasso", lower.limits = -0.01, upper.limits = 0.01)$df), 30)
})
