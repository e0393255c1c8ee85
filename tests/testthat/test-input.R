problem <- draw_problem()
x <- problem$x
y <- problem$y

test_that("one column, and more rows than columns, reach least squares", {
  expect_equal(coef(updasc(x[, 3], y), s = 0.01)[, 1], coef(lm(y ~ x[, 3])), ignore_attr = TRUE)
  fit <- updasc(x, y, lambda = 0)
  expect_equal(coef(fit)[, 1], coef(lm(y ~ x)), ignore_attr = TRUE)
  expect_equal(dim(predict(updasc(x[, 3, drop = FALSE], y), x[, 3], s = 0.1)), c(80, 1))
})

test_that("integer, logical, data frame and Matrix input equal the double matrix", {
  whole <- round(3 * x)
  expected <- updasc(whole, y)
  integers <- whole
  storage.mode(integers) <- "integer"
  triplets <- as(as_sparse(whole), "TsparseMatrix")
  given <- list(
    integers, as.data.frame(integers), Matrix::Matrix(whole, sparse = FALSE), triplets,
    as(triplets, "RsparseMatrix")
  )
  for (same in given) expect_same_path(updasc(same, matrix(y)), expected)
  for (same in list(x > 1, as_sparse(x > 1), as(as_sparse(x > 1), "nMatrix"))) {
    expect_same_path(updasc(same, y), updasc((x > 1) + 0, y))
  }
  banded <- Matrix::bandSparse(80, k = 0:1, diagonals = list(x[, 1], x[, 2]), symmetric = TRUE)
  expect_same_path(updasc(banded, y), updasc(as.matrix(banded), y))
})

test_that("a sparse matrix is never made dense", {
  set.seed(1)
  huge <- Matrix::rsparsematrix(2e5, 2e5, nnz = 4e5)
  columns <- order(-Matrix::colSums(huge^2))[1:3]
  response <- Matrix::rowSums(huge[, columns]) + rnorm(2e5, sd = 0.01)
  fit <- updasc(huge, response, dfmax = 5, nlambda = 20)
  expect_setequal(selected(fit), columns)
  expect_true(certify(fit, huge, response, s = "lambda.hbic")$coordinatewise)
  expect_equal(dim(predict(fit, huge, s = "lambda.hbic")), c(2e5, 1))
})

test_that("constant and duplicate columns keep their names and get coefficient 0", {
  wider <- cbind(x, flat = 0.1, nearly = 5 + 1e-15 * (1:80 %% 2), twin = x[, problem$support[1]])
  for (penalty in all_penalties) {
    fit <- updasc(wider, y, penalty = penalty)
    expect_equal(rownames(fit$beta), colnames(wider))
    expect_true(all(fit$beta[c("flat", "nearly", "twin"), ] == 0))
  }
})

test_that("a huge mean or tiny units cost no accuracy", {
  exact <- round(x * 1024) / 1024
  expected <- updasc(exact, y)
  expect_lt(largest_gap(updasc(exact + 1e7, y)$beta, expected$beta), 1e-7)
  expect_lt(largest_gap(updasc(as_sparse(exact + 1e7), y)$beta, expected$beta), 1e-7)
  expect_lt(largest_gap(updasc(exact * 1e-100, y)$beta * 1e-100, expected$beta), 1e-7)
})

test_that("a noise-free y gives its support, and pure noise gives none", {
  wide <- draw_problem(200, 500)
  noise <- rnorm(200)
  for (penalty in nonconvex) {
    fit <- updasc(wide$x, wide$x %*% wide$beta, penalty = penalty)
    expect_equal(selected(fit), wide$support)
    expect_equal(selected(fit, "lambda.vote"), wide$support)
    fit <- updasc(wide$x, noise, penalty = penalty)
    expect_optimal(fit, wide$x, noise)
    expect_length(selected(fit, select_lambda(fit, "ebic")), 0)
  }
})

test_that("given lambdas are sorted, and reached as on the default path", {
  fit <- updasc(x, y, penalty = "l0")
  expect_equal(updasc(x, y, penalty = "l0", lambda = fit$lambda[30])$beta[, 1], fit$beta[, 30])
  some <- updasc(x, y, penalty = "l0", lambda = fit$lambda[c(20, 5, 40)])
  expect_equal(some$lambda, fit$lambda[c(5, 20, 40)])
  expect_lt(largest_gap(some$beta, fit$beta[, c(5, 20, 40)]), 1e-9)
  expect_warning(updasc(x, y, lambda = c(1, 1e-3), dfmax = 5), "ends after 1 of 2")
  expect_error(updasc(x, y, lambda = 1e-3, dfmax = 5), "No lambda could be fitted")
})

test_that("`start` picks the minimizer that the fit stays in", {
  first <- problem$support[1]
  twins <- cbind(x, twin = x[, first])
  fit <- updasc(
    twins, y, penalty = "l0", lambda = 0.05, start = c(numeric(30), problem$beta[first])
  )
  expect_true(31 %in% selected(fit))
  expect_optimal(fit, twins, y)
})

test_that("too few iterations are marked and warned about", {
  expect_warning(fit <- updasc(x, y, maxit = 1, nlambda = 5), "did not converge")
  expect_equal(fit$converged, violations(fit, x, y) < 1e-8)
})

test_that("bad data are named, and located", {
  expect_error(updasc(replace(x, 83, NA), y), "`x` has NA at row 3, column 2 \\(\"x2\"\\)")
  expect_error(updasc(as_sparse(replace(x, 80, -Inf)), y), "`x` has -Inf at row 80, column 1")
  expect_error(updasc(replace(matrix(1:160, 80), 160, NA), y), "NA at row 80, column 2")
  expect_error(updasc(x * 1e200, y), "too large or too small")
  expect_error(updasc(x, replace(y, 7, Inf)), "`y` has Inf at position 7")
  expect_error(updasc(x, y[-1]), "`y` has 79 values, but `x` has 80 rows")
  expect_error(updasc(x, rep(2, 80)), "`y` is constant")
  expect_error(updasc(x, letters[1 + (y > 0)]), "`y` must be numeric")
  expect_error(updasc(x), "`y` is missing")
  expect_error(updasc(data.frame(x, site = "a"), y), "not numeric: \"site\"")
  expect_error(updasc(matrix("1", 80, 2), y), "character matrix")
  expect_error(updasc(x[, 0], y), "no columns")
  expect_error(updasc(matrix(1, 80, 2), y), "No penalized column")
  expect_error(updasc(x[1, , drop = FALSE], 1), "two rows")
})

test_that("bad arguments are named", {
  bad <- list(
    family = "gamma", penalty = "ridge", tau = 1, weights = c(-1, rep(1, 79)), weights = 1:3,
    weights = numeric(80), offset = rep(NA, 80), covariates = 1:5, covariates = replace(y, 2, NA),
    alpha = 2, nlambda = 0, lambda.min.ratio = 1, lambda = -1, standardize = NA, intercept = "no",
    dfmax = 2.5, penalty.factor = rep(-1, 30), penalty.factor = 1, exclude = 31, exclude = "age",
    start = 1:2, swaps = 2, safeguard = NULL, thresh = 0, maxit = 0, threads = 0, data = mtcars
  )
  for (at in seq_along(bad)) {
    expect_error(do.call(updasc, c(list(x, y), bad[at])), paste0("`", names(bad)[at], "`"))
  }
  expect_error(updasc(x, y, lamda = 1), "no argument `lamda`. Did you mean `lambda`")
  expect_error(updasc(x, y, pmax = 3), "`pmax` is a glmnet argument")
  expect_error(cv.updasc(x, y, type.gaussian = "naive"), "`type.gaussian` is a glmnet argument")
  expect_error(updasc(x, y > 0, "binomial", safeguard = FALSE), "other than \"gaussian")
})
