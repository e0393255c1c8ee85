test_that("a relaxed lasso, its blends and its cross-validation are glmnet's", {
  for (family in c("gaussian", "binomial", "mgaussian")) {
    data <- glmnet_example(family)
    skip_without_glmnet()
    x <- data$x[, 1:12]
    fit <- updasc(x, data$y, family, "lasso", relax = TRUE, nlambda = 12, lambda.min.ratio = 0.1)
    peer <- tight_glmnet(x, data$y, family, lambda = fit$lambda, relax = TRUE)
    # glmnet takes no gamma below 1e-5.
    for (gamma in c(1e-5, 0.3)) {
      expect_lt(max(abs(predict(fit, x, gamma = gamma) - predict(peer, x, gamma = gamma))), 1e-4)
    }
  }
  data <- glmnet_example("gaussian")
  set.seed(1)
  both <- expect_like_cv_glmnet(data$x, data$y, family = "gaussian", relax = TRUE)
  fields <- c("gamma", "lambda.min", "lambda.1se", "gamma.min", "gamma.1se")
  expect_equal(both$cv$relaxed[fields], both$peer$relaxed[fields])
  for (s in c("lambda.min", "lambda.1se")) {
    expect_lt(largest_gap(coef(both$cv, s), coef(both$peer, s)), 1e-4)
  }
  withr::local_pdf(NULL)
  expect_silent(plot(both$cv))
  expect_output(print(both$cv), "Gamma")
})

test_that("any penalty can be relaxed, up to the model that has no refit", {
  problem <- draw_problem(60, 100, "binomial")
  fit <- updasc(problem$x, problem$y, "binomial", "lasso", relax = TRUE, dfmax = 40)
  expect_lt(length(fit$relaxed$lambda), length(fit$lambda))
  expect_equal(dim(coef(fit, gamma = 0.5)), dim(coef(fit)))
  expect_output(print(fit), "%Dev relaxed")
  problem <- draw_problem()
  fit <- updasc(problem$x, problem$y, relax = TRUE, groups = rep(1:15, 2))
  s <- fit$lambda[8]
  expected <- coef(lm(problem$y ~ problem$x[, selected(fit, s)]))
  expect_equal(coef(fit, s, gamma = 0)@x, unname(expected))
  expect_setequal(
    round(summary(fit, s, gamma = 0)$coefficients$estimate, 6), round(expected[-1], 6)
  )
  expect_error(coef(updasc(problem$x, problem$y), gamma = 0), "needs a fit with `relax = TRUE`")
  expect_error(coef(fit, gamma = 2), "`gamma` must be")
  expect_error(cv.updasc(problem$x, problem$y, gamma = 3), "use `tau`")
})

test_that("glmnet's control list is taken, and none of it silently", {
  problem <- draw_problem()
  path <- function(...) updasc(problem$x, problem$y, ...)
  expect_same_path(path(control = list(dfmax = 5, thresh = 1e-12)), path(dfmax = 5))
  expect_message(path(control = list(fdev = 0)), "\"fdev\" has no effect")
  expect_error(path(control = list(tresh = 1)), "`control` has \"tresh\"")
  expect_error(path(control = list(dfmax = 5), dfmax = 6), "not both")
  cv <- cv.updasc(problem$x, problem$y, control = list(dfmax = 20, trace.it = 0))
  expect_equal(cv$updasc.fit$settings$dfmax, 20)
})
