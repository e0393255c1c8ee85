# The calls of glmnet's introductory and Cox vignettes that the other tests do not make.

skip_without_glmnet()

test_that("glmnet's tools for assessment take our predictions", {
  data <- glmnet_example("binomial")
  set.seed(1)
  cv <- cv.updasc(data$x, data$y, family = "binomial", type.measure = "auc", keep = TRUE)
  link <- predict(cv, newx = data$x, s = "lambda.min")
  assessed <- glmnet::assess.glmnet(link, newy = data$y, family = "binomial")
  expect_equal(c(assessed$class), mean((link > 0) != data$y), ignore_attr = TRUE)
  expect_length(glmnet::roc.glmnet(cv$fit.preval, newy = data$y), length(cv$lambda))

  data <- glmnet_example("multinomial")
  cv <- cv.updasc(data$x, data$y, family = "multinomial", type = "class", keep = TRUE, nfolds = 4)
  tables <- glmnet::confusion.glmnet(cv$fit.preval, newy = data$y, family = "multinomial")
  expect_equal(1 - sum(diag(tables[[cv$index["min", ]]])) / 500, min(cv$cvm))
  expect_equal(dim(predict(cv, newx = data$x[1:10, ], s = "lambda.min", type = "class")), c(10, 1))
})

test_that("an unpenalized fit within limits is bigGlm()'s", {
  data <- glmnet_example("binomial")
  x <- data$x[, 1:10]
  fit <- updasc(x, data$y, "binomial", lambda = 0, lower.limits = -1)
  peer <- tight_glmnet(x, data$y, "binomial", lower.limits = -1, fit = glmnet::bigGlm)
  expect_equal(min(fit$beta), -1)
  expect_lt(largest_gap(coef(fit), coef(peer)), 1e-4)
})

test_that("survival curves are glmnet's", {
  data <- glmnet_example("cox")
  x <- data$x[1:200, ]
  y <- glmnet::stratifySurv(survival::Surv(data$y[1:200, 1], data$y[1:200, 2]), rep(1:2, 100))
  fit <- updasc(x, y, "cox", "lasso", lambda = 0.05)
  peer <- tight_glmnet(x, y, "cox", lambda = 0.05)
  for (new in list(list(), list(newx = x[1:2, ], newstrata = 1:2))) {
    curves <- function(fit) do.call(survival::survfit, c(list(fit, s = 0.05, x = x, y = y), new))
    expect_equal(curves(fit)$surv, curves(peer)$surv, tolerance = 1e-4)
  }
})
