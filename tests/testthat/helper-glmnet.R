skip_without_glmnet <- function() {
  skip_without(
    requireNamespace("glmnet", quietly = TRUE) && packageVersion("glmnet") >= "5.0", "glmnet 5"
  )
}

expect_like_glmnet <- function(x, y, ..., tolerance = 1e-4) {
  skip_without_glmnet()
  fit <- updasc(x, y, penalty = "lasso", nlambda = 20, lambda.min.ratio = 0.02, ...)
  peer <- tight_glmnet(x, y, lambda = fit$lambda, ...)
  expect_length(fit$lambda, 20)
  stacked <- function(values) if (is.list(values)) do.call(rbind, values) else values
  expect_lt(largest_gap(stacked(coef(fit)), stacked(coef(peer))), tolerance)
  expect_equal(fit$dev.ratio, peer$dev.ratio, tolerance = tolerance)
  # Without an intercept, glmnet reports another null deviance for "mgaussian" than it divides by.
  if (fit$family != "mgaussian" || fit$settings$intercept) {
    expect_equal(fit$nulldev, peer$nulldev, tolerance = 1e-6)
  }
  invisible(list(fit = fit, peer = peer))
}

glmnet_example <- function(family) {
  name <- c(
    gaussian = "QuickStartExample", binomial = "BinomialExample", poisson = "PoissonExample",
    cox = "CoxExample", multinomial = "MultinomialExample", mgaussian = "MultiGaussianExample"
  )[[family]]
  package_data(name, "glmnet")[[name]]
}

expect_like_cv_glmnet <- function(x, y, ..., family, measures = "deviance") {
  skip_without_glmnet()
  shared <- list(
    x, y, family = family, foldid = sample(rep_len(1:5, nrow(x))),
    weights = sample(3, nrow(x), TRUE),
    lambda = updasc(x, y, family, "lasso")$lambda[seq(3, 30, by = 3)], ...
  )
  for (measure in measures) {
    cv <- do.call(cv.updasc, c(shared, type.measure = measure, penalty = "lasso"))
    peer <- do.call(tight_glmnet, c(shared, type.measure = measure, fit = glmnet::cv.glmnet))
    fields <- c(
      "cvm", "cvsd", "lambda.min", "lambda.1se", if (!identical(family, "multinomial")) "nzero"
    )
    expect_equal(cv[fields], peer[fields], tolerance = 1e-4, ignore_attr = TRUE)
  }
  invisible(list(cv = cv, peer = peer))
}
