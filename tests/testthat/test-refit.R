# Minus twice the log-likelihood of the unpenalized model on `columns`, up to a constant.
refitted_misfit <- function(x, y, family, columns, covariate) {
  x <- cbind(covariate, x[, columns, drop = FALSE])
  switch(family,
    gaussian = length(y) * log(deviance(lm(y ~ x))),
    binomial = deviance(glm(y ~ x, binomial)),
    cox = -2 * survival::coxph(survival::Surv(y[, 1], y[, 2]) ~ x, ties = "breslow")$loglik[2]
  )
}

test_that("the criterion is the EBIC of lm, glm and coxph on each support", {
  skip_if_not_installed("survival")
  for (family in c("gaussian", "binomial", "cox")) {
    problem <- draw_problem(300, 400, family)
    age <- rnorm(300)
    for (penalty in c("lasso", "mcp", "bridge")) {
      fit <- updasc(problem$x, problem$y, family, penalty, covariates = age, dfmax = 25, ridge = 0)
      supports <- predict(fit, type = "nonzero")
      ebic <- vapply(supports, function(columns) {
        refitted_misfit(problem$x, problem$y, family, columns, age) + length(columns) * log(300) +
          2 * (0.8 + 20 / 300) * lchoose(400, length(columns))
      }, numeric(1))
      expect_lt(max(abs(ebic - ebic[1] - fit$ebic), na.rm = TRUE), 0.01)
      expect_equal(selected(fit, "lambda.refit"), supports[[which.min(ebic)]])
      expect_equal(select_lambda(fit, "refit"), fit$lambda.refit)
    }
  }
})

test_that("refits stop once the criterion has risen, but not before a late fall", {
  problem <- draw_problem(300, 2000)
  expect_true(anyNA(updasc(problem$x, problem$y, penalty = "lasso")$ebic))
  # Each of these orthogonal effects explains too little to pay for itself until nearly all are in.
  set.seed(1)
  x <- qr.Q(qr(cbind(1, matrix(rnorm(200 * 150), 200))))[, -1]
  y <- x[, 1:95] %*% seq(1, 1.3, length.out = 95)
  fit <- updasc(x, y, penalty = "l0", nlambda = 1000)
  expect_gt(max(fit$ebic[fit$df < 95]), 100)
  expect_equal(selected(fit, "lambda.refit"), 1:95)
})

test_that("pure noise mostly gives the empty model, for every penalty and family", {
  for (family in all_families) {
    sizes <- vapply(1:6, function(seed) {
      set.seed(seed)
      x <- matrix(rnorm(100 * 300), 100)
      y <- draw_response(family, numeric(100))
      vapply(all_penalties, function(penalty) {
        length(selected(updasc(x, y, family, penalty, nlambda = 50), "lambda.refit"))
      }, integer(1))
    }, integer(6))
    expect_lte(max(rowSums(sizes > 0)), 1)
  }
})

test_that("frequency weights select as the expanded rows do", {
  counts <- as.data.frame(Titanic)
  fit_to <- function(...) updasc(Survived ~ Class + Sex + Age, family = "binomial", ...)
  fit <- fit_to(data = counts, weights = Freq, weight.type = "frequency")
  expect_same_path(fit, fit_to(data = counts[rep(1:32, counts$Freq), ]))
  expect_length(selected(fit, "lambda.refit"), 5)
  expect_equal(nobs(fit), 2201)
  expect_error(fit_to(data = counts, weights = Freq / 2, weight.type = "frequency"), "are counts")
  expect_error(fit_to(data = counts, weight.type = "survey"), "`weight.type`")
})

test_that("sampling weights and overdispersed counts do not pass for effects", {
  set.seed(1)
  x <- matrix(rnorm(15000), 300)
  survey <- updasc(x, x[, 1] + rnorm(300), weights = rlnorm(300, 0, 1.5), weight.type = "sampling")
  expect_equal(selected(survey, "lambda.refit")[1], 1)
  expect_lte(length(selected(survey, "lambda.refit")), 2)
  counts <- updasc(x, rnbinom(300, mu = exp(5 + 0.5 * x[, 1]), size = 2), "poisson")
  expect_equal(selected(counts, "lambda.refit"), 1)
  expect_output(print(counts), "(?s)lambda.refit =.*lambda.hbic =.*lambda.vote =", perl = TRUE)
  rare <- updasc(x, rnbinom(300, mu = 0.3, size = 0.05), "poisson")
  expect_length(selected(rare, "lambda.refit"), 0)
})

test_that("the adaptive grid spends its points before the path ends", {
  set.seed(1)
  dosages <- random_dosages(1500, 2000, missing = 0)
  for (family in c("gaussian", "binomial")) {
    y <- draw_response(family, drop(scale(dosages[, 1:300]) %*% rnorm(300, sd = 0.04)))
    for (penalty in c("mcp", "l0", "lasso")) {
      fit_on <- function(grid) updasc(dosages, y, family, penalty, dfmax = 60, grid = grid)
      expect_lt(length(fit_on("fixed")$lambda), 15)
      fit <- fit_on("adaptive")
      expect_gte(length(fit$lambda), 90)
      expect_gte(max(fit$df), 45)
    }
  }
  expect_true(all(certify(fit, dosages, y)$coordinatewise))
  expect_error(updasc(dosages, y, grid = "adaptive", lambda = 1), "Each of them sets the lambdas")
})
