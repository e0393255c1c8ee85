test_that("the lasso equals glmnet to 1e-5, from the same largest lambda", {
  skip_if_not_installed("glmnet")
  problem <- draw_problem(100, 300)
  fit <- updasc(problem$x, problem$y, penalty = "lasso", dfmax = 80)
  expect_lt(
    largest_gap(coef(fit), coef(tight_glmnet(problem$x, problem$y, lambda = fit$lambda))), 1e-5
  )
  expect_equal(fit$lambda[1], glmnet::glmnet(problem$x, problem$y)$lambda[1])
})

for (family in all_families) {
  test_that(paste("each option equals glmnet's in the", family, "family"), {
    data <- glmnet_example(family)
    set.seed(1)
    n <- nrow(data$x)
    x <- data$x * rep(runif(ncol(data$x), 0.5, 2), each = n) + 0.3
    options <- list(
      list(), list(weights = runif(n, 0.2, 3)), list(offset = rnorm(n, sd = 0.3)),
      list(penalty.factor = c(0, 0, Inf, runif(ncol(x) - 3, 0.5, 2))), list(exclude = c(1, 4)),
      list(alpha = 0.4), list(alpha = 0), list(standardize = FALSE),
      list(lower.limits = 0), list(lower.limits = -0.2, upper.limits = runif(ncol(x), 0, 0.3))
    )
    if (family != "cox") options <- c(options, list(list(intercept = FALSE)))
    options <- c(options, list(do.call(c, options[c(2:4, 6)])))
    for (option in options) do.call(expect_like_glmnet, c(list(x, data$y, family = family), option))
  })

  test_that(paste("predictions equal glmnet's in the", family, "family"), {
    data <- glmnet_example(family)
    both <- expect_like_glmnet(data$x, data$y, family = family)
    s <- c(0.9, 0.33) * both$fit$lambda[5]
    for (type in c("link", "response", "coefficients", if (family == "binomial") "class")) {
      expect_equal(
        as.vector(predict(both$fit, data$x, s, type)),
        as.vector(predict(both$peer, data$x, s, type)),
        tolerance = 1e-4
      )
    }
    expect_equal(selected(both$fit, s[1]), predict(both$peer, s = s[1], type = "nonzero")[[1]])
  })
}

for (family in all_families) {
  test_that(paste("cross-validation equals cv.glmnet's in the", family, "family"), {
    data <- glmnet_example(family)
    skip_if_not_installed("survival")
    set.seed(1)
    measures <- list(
      gaussian = c("mse", "mae", "deviance"),
      binomial = c("deviance", "class", "auc", "mse", "mae"),
      poisson = c("deviance", "mse", "mae"), cox = c("deviance", "C")
    )
    expect_like_cv_glmnet(data$x, data$y, family = family, measures = measures[[family]])
    expect_like_cv_glmnet(data$x, data$y, family = family, grouped = FALSE)
  })
}

test_that("a sparse lasso equals glmnet", {
  data <- package_data("SparseExample", "glmnet")$SparseExample
  expect_like_glmnet(data$x, data$y)
})

test_that("MCP and SCAD equal ncvreg where the objective is convex", {
  skip_if_not_installed("ncvreg")
  problem <- draw_problem(400, 20, correlation = 0.1)
  for (penalty in c("MCP", "SCAD")) {
    fit <- updasc(problem$x, problem$y, penalty = penalty)
    expect_gt(min(eigen(cor(problem$x))$values), 1 / (fit$tau - (penalty == "SCAD")))
    peer <- ncvreg::ncvreg(problem$x, problem$y,
      penalty = penalty, gamma = fit$tau, lambda = fit$lambda, eps = 1e-12, max.iter = 1e6
    )
    expect_lt(largest_gap(coef(fit), coef(peer)), 1e-7)
  }
})

for (family in all_families) {
  test_that(paste("l0 gives the unpenalized", family, "fit on its support"), {
    skip_if_not_installed("survival")
    problem <- draw_problem(200, 40, family)
    weights <- sample(1:3, 200, replace = TRUE)
    offset <- rnorm(200, sd = 0.2)
    y <- problem$y
    fit <- updasc(problem$x, y, family, "l0", weights = weights, offset = offset, dfmax = 10)
    for (s in fit$lambda[fit$df > 0 & !duplicated(fit$df)]) {
      x <- problem$x[, selected(fit, s), drop = FALSE]
      peer <- switch(family,
        gaussian = lm(y ~ x, weights = weights, offset = offset),
        cox = survival::coxph(survival::Surv(y[, 1], y[, 2]) ~ x + offset(offset),
          weights = weights, ties = "breslow", eps = 1e-11
        ),
        glm(y ~ x, family, weights = weights, offset = offset, epsilon = 1e-14)
      )
      estimates <- coef(fit, s = s)
      expect_equal(estimates@x, unname(coef(peer)), tolerance = 1e-7)
      expect_equal(c(logLik(fit, s)), c(logLik(peer)), ignore_attr = TRUE)
      expect_equal(AIC(logLik(fit, s)), AIC(peer))
      if (family != "cox") expect_equal(deviance(fit, s), deviance(peer))
    }
  })
}
