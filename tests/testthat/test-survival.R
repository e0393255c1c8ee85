skip_if_not_installed("survival")
problem <- draw_problem(200, 15, "cox")
x <- problem$x
stop <- problem$y[, "time"]
start <- floor(stop * runif(200) / 2)
site <- rep(1:4, 50)
# The last stratum has no events.
status <- problem$y[, "status"] * (site < 4)
weights <- runif(200, 0.5, 2)
outcomes <- list(survival::Surv(stop, status), survival::Surv(start, stop, status))
strata <- survival::strata

for (ties in c("breslow", "efron")) {
  test_that(paste("with", ties, "ties, strata and start times, l0 is coxph()"), {
    for (y in outcomes) {
      stratified <- structure(y, strata = site)
      fit <- updasc(x, stratified, "cox", "l0", weights = weights, cox.ties = ties)
      chosen <- x[, selected(fit, "lambda.refit")]
      peer <- survival::coxph(
        y ~ chosen + strata(site), weights = weights, ties = ties, eps = 1e-11, robust = FALSE
      )
      expect_equal(coef(fit, s = "lambda.refit")@x, unname(coef(peer)), tolerance = 1e-7)
      expect_equal(c(logLik(fit, "lambda.refit")), peer$loglik[2])
      expect_true(all(certify(fit, x, stratified, weights = weights)$coordinatewise))
      errors <- discoveries(fit, x, stratified, weights = weights)$std.error
      expect_equal(
        sort(errors), unname(sort(sqrt(diag(vcov(peer)) * mean(weights)))), tolerance = 1e-6
      )

      curves <- survival::survfit(
        fit, "lambda.refit", x, stratified, weights, newx = x[1:2, ], newstrata = site[1:2]
      )
      expected <- survival::survfit(peer, list(chosen = chosen[1:2, ], site = site[1:2]))
      expect_equal(curves$surv, expected$surv, tolerance = 1e-6)
    }
  })

  test_that(paste("with", ties, "ties, strata and start times, the lasso is glmnet's"), {
    skip_without_glmnet()
    for (y in c(outcomes, lapply(outcomes, glmnet::stratifySurv, site %% 3))) {
      expect_like_glmnet(x, y, family = "cox", weights = weights, cox.ties = ties)
      if (ties == "breslow") expect_like_cv_glmnet(x, y, family = "cox")
    }
  })
}

test_that("a formula may have strata, and curves come as glmnet's do", {
  data <- data.frame(stop, status, site, x[, 1:6])
  data$x1[3] <- NA
  fit <- updasc(survival::Surv(stop, status) ~ strata(site) + . - site, data, "cox", "lasso")
  y <- structure(outcomes[[1]][-3], strata = site[-3])
  expect_same_path(fit, updasc(x[-3, 1:6], y, "cox", "lasso"))
  expect_true(all(certify(fit, data)$coordinatewise))
  expect_length(survival::survfit(fit, x = data), length(fit$lambda))
  expect_error(survival::survfit(fit, 0.05, data, newx = data[1, ]), "needs `newstrata`")
  cv <- cv.updasc(x[-3, ], y, family = "cox", type.measure = "C", nfolds = 3)
  expect_gt(max(cv$cvm), 0.6)
  expect_s3_class(survival::survfit(cv, x = x[-3, ], y = y), "survfit")
  expect_error(updasc(x, cbind(start = stop, stop, status), "cox"), "Row 1 of `y` does not start")
  expect_error(updasc(x, structure(outcomes[[1]], strata = 1:3), "cox"), "`strata` has 3 values")
  expect_error(updasc(x, stop, cox.ties = "efron"), "`cox.ties` is for")
})
