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
  expect_error(survival::survfit(fit, 0.05, data, newx = x[1, 1:6]), "needs `newstrata`")
  cv <- cv.updasc(x[-3, ], y, family = "cox", type.measure = "C", nfolds = 3)
  expect_gt(max(cv$cvm), 0.6)
  expect_s3_class(survival::survfit(cv, x = x[-3, ], y = y), "survfit")
  expect_error(updasc(x, cbind(start = stop, stop, status), "cox"), "Row 1 of `y` does not start")
  expect_error(updasc(x, structure(outcomes[[1]], strata = 1:3), "cox"), "`strata` has 3 values")
  expect_error(updasc(x, stop, cox.ties = "efron"), "Only that family has tied times")
})

test_that("the C-index counts the comparable pairs, with start times, many strata and weights", {
  set.seed(1)
  link <- cbind(round(x[, 1], 1))
  for (layers in list(NULL, site, rep(1:20, 10))) {
    for (from in list(NULL, start - 50)) {
      y <- structure(cbind(start = from, time = stop - 50, status), strata = layers)
      if (!is.null(from)) colnames(y)[2] <- "stop"
      # Row i dies while row j is at risk and outlives it.
      pairs <- outer(1:200, 1:200, function(i, j) {
        outlives <- stop[j] > stop[i] | stop[j] == stop[i] & status[j] == 0
        weights[i] * weights[j] * status[i] * outlives * (is.null(from) | start[j] < stop[i]) *
          (if (is.null(layers)) 1 else layers[i] == layers[j])
      })
      expected <- weighted.mean((sign(outer(link[, 1], link[, 1], "-")) + 1) / 2, pairs)
      observed <- observations(x, y, "cox", weights, NULL, NULL)
      expect_equal(concordances(observed, 1:200, link)[1, ], expected)
    }
  }
  heart <- survival::heart
  y <- with(heart, survival::Surv(start, stop, event))
  cv <- cv.updasc(as.matrix(heart[4:6]), y, family = "cox", type.measure = "C", keep = TRUE)
  link <- cv$fit.preval[, 10]
  by_fold <- vapply(cv$foldid, function(fold) {
    rows <- cv$foldid == fold
    survival::concordance(y[rows] ~ link[rows], reverse = TRUE)$concordance
  }, numeric(1))
  expect_equal(cv$cvm[10], mean(by_fold))
})

test_that("late entrants with large risks do not cancel the risks of the others", {
  set.seed(1)
  late <- rep(0:1, each = 100)
  from <- late * 200 + sample(0:20, 200, TRUE)
  to <- from + sample(60, 200, TRUE)
  y <- survival::Surv(from, to, status)
  for (ties in c("breslow", "efron")) {
    # The two periods share no risk set, so a shift of either changes nothing.
    peer <- survival::coxph(y ~ x[, 1:3], weights = weights, ties = ties, eps = 1e-11)
    for (shift in c(-60, 60)) {
      fit <- updasc(
        x[, 1:3], y, "cox", lambda = 0, weights = weights, offset = shift * late, cox.ties = ties
      )
      expect_equal(fit$beta@x, unname(coef(peer)), tolerance = 1e-7)
      expect_equal(c(logLik(fit)), peer$loglik[2])
    }
  }
})

test_that("survfit() uses each argument or refuses it", {
  survfit <- survival::survfit
  lung <- stats::na.omit(survival::lung[c("time", "status", "age", "ph.ecog", "sex")])
  new <- data.frame(age = c(40, 80), ph.ecog = c(0, 3), sex = 1:2)
  formula <- survival::Surv(time, status) ~ age + ph.ecog
  for (own in c(formula, update(formula, . ~ . + strata(sex)))) {
    fit <- updasc(own, lung, "cox", lambda = 0)
    peer <- survival::coxph(own, lung, ties = "breslow", model = TRUE)
    expect_equal(
      c(survfit(fit, x = lung, newdata = new, stype = 1)$surv),
      c(survfit(peer, new, stype = 1)$surv), tolerance = 1e-6
    )
  }
  expect_error(survfit(fit, x = lung, newx = replace(new, 1, c(1, NA))), "Row 2 of `newx`")
  expect_error(survfit(fit, x = lung, newdta = new), "Did you mean `newdata`")
  expect_error(survfit(fit, x = lung, conf.int = 0.9), "leave out `conf.int`")
  expect_error(survfit(fit, x = lung, newoffset = 1), "need `newx`")

  y <- outcomes[[1]]
  fit <- updasc(x, structure(y, strata = site), "cox", "lasso")
  expect_error(survfit(fit, 0.05, x, y), "`y`, its strata")
  expect_error(coef(fit, 0.05, exact = TRUE, x = x, y = y), "`y`, its strata")
  expect_error(certify(fit, x, y), "`y`, its strata")
  expect_error(discoveries(fit, x, y), "`y`, its strata")

  ratio <- function(object, ...) {
    hazard <- survfit(object, x = x, y = y, newx = x[1:2, ], ...)$cumhaz
    log(hazard[nrow(hazard), 2] / hazard[nrow(hazard), 1])
  }
  set.seed(1)
  cv <- cv.updasc(x, y, family = "cox", penalty = "lasso", relax = TRUE, gamma = 0, nfolds = 3)
  fit <- cv$updasc.fit
  peer <- survival::coxph(y ~ x[, selected(fit, fit$lambda[10])], ties = "breslow")
  expect_equal(
    ratio(fit, s = fit$lambda[10], gamma = 0), diff(peer$linear.predictors[1:2]),
    tolerance = 1e-6, ignore_attr = TRUE
  )
  expect_equal(ratio(cv), diff(predict(cv, x[1:2, ])), ignore_attr = TRUE)
})
