problem <- draw_problem(90, 120)
x <- problem$x
y <- problem$y
folds <- rep(1:3, 30)

test_that("held-out predictions are those of fits without the fold", {
  cv <- cv.updasc(x, y, foldid = folds, keep = TRUE, penalty = "scad", dfmax = 20)
  expect_equal(cv$foldid, folds)
  reached <- vapply(1:3, function(fold) {
    out <- folds == fold
    fit <- suppressWarnings(
      updasc(x[!out, ], y[!out], penalty = "scad", lambda = cv$updasc.fit$lambda, dfmax = 20)
    )
    # A fold that ends early keeps its last model.
    at <- pmin(seq_along(cv$lambda), length(fit$lambda))
    expect_equal(cv$fit.preval[out, ], predict(fit, x[out, ])[, at], ignore_attr = TRUE)
    length(fit$lambda)
  }, integer(1))
  expect_lt(min(reached), length(cv$updasc.fit$lambda))
  expect_equal(cv$lambda, cv$updasc.fit$lambda)
  expect_equal(cv$cvm, unname(colMeans((y - cv$fit.preval)^2)))
})

test_that("random folds are stratified", {
  rare <- as.numeric(rank(-y) <= 10)
  for (response in list(rare, cbind(time = rank(-y), status = rare))) {
    cv <- cv.updasc(
      x, response, family = if (is.matrix(response)) "cox" else "binomial", nfolds = 5, keep = TRUE
    )
    expect_equal(as.vector(tapply(rare, cv$foldid, sum)), rep(2, 5))
  }
})

test_that("every kind of x gives the same scores", {
  dosages <- random_dosages(90, 40, missing = 0)
  age <- rnorm(90)
  for (family in all_families) {
    trait <- trait_of(dosages, family)
    scores <- function(x) {
      cv.updasc(
        x, trait,
        family = family, foldid = folds, covariates = age, nlambda = 8, lambda.min.ratio = 0.3
      )$cvm
    }
    for (same in list(as_sparse(dosages), as_genotypes(dosages), as_operator(dosages))) {
      expect_equal(scores(same), scores(dosages))
    }
  }
})

test_that("folds on a future plan give the same result, and leave the seed alone", {
  skip_if_not_installed("future")
  old <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(old))
  dosages <- random_dosages(90, 40)
  for (design in list(x, as_genotypes(dosages))) {
    seed <- .Random.seed
    spread <- cv.updasc(design, y, foldid = folds, parallel = TRUE)
    expect_identical(.Random.seed, seed)
    expect_identical(spread$cvm, cv.updasc(design, y, foldid = folds)$cvm)
  }
})

test_that("methods use lambda.1se unless told otherwise", {
  cv <- cv.updasc(x, y, foldid = folds)
  expect_equal(coef(cv), coef(cv$glmnet.fit, s = cv$lambda.1se))
  expect_equal(predict(cv, x, s = "lambda.min"), predict(cv$updasc.fit, x, s = cv$lambda.min))
  expect_equal(summary(cv)$lambda, cv$lambda.1se)
  expect_true(certify(cv, x, y, s = "lambda.min")$coordinatewise)
  expect_output(print(cv), "Mean-Squared Error.*min.*1se")
})

test_that("bad folds and measures are named", {
  expect_error(cv.updasc(x, y, nfolds = 2), "`nfolds`")
  expect_error(cv.updasc(x, y, foldid = 1:3), "`foldid` has 3 values")
  expect_error(cv.updasc(x, y, foldid = rep(1:2, 45)), "at least 3 folds")
  expect_error(cv.updasc(x, y, type.measure = "auc"), "`type.measure`")
  expect_error(cv.updasc(x, folds == 2, family = "binomial", foldid = folds), "Without fold 2")
})

test_that("one fold neither cuts nor stops a cross-validation", {
  for (seed in 1:20) {
    set.seed(seed)
    cv <- cv.updasc(
      matrix(rnorm(330), 66), rep(1:0, c(2, 64)),
      family = "binomial", penalty = "mcp", nlambda = 20, dfmax = 5
    )
    expect_length(cv$lambda, 20)
  }
  cv <- cv.updasc(am ~ ., data = mtcars, family = "binomial", ridge = 0, foldid = rep(1:4, 8))
  expect_equal(cv$lambda, cv$updasc.fit$lambda)

  # Without fold 1, an unpenalized column marks nothing but cases.
  cases <- as.numeric(y > 0)
  site <- replace(numeric(90), c(which(cases == 1)[1:9], which(cases == 0 & folds == 1)[1]), 1)
  expect_warning(
    cv <- cv.updasc(
      cbind(site, x[, 1:10]), cases, penalty.factor = c(0, rep(1, 10)),
      family = "binomial", penalty = "lasso", foldid = folds, keep = TRUE
    ),
    "Without fold 1: The unpenalized .* left out"
  )
  expect_equal(is.na(cv$fit.preval[, 1]), folds == 1)
})

test_that("a filter that looks at y runs again in each training fold", {
  set.seed(2)
  noise <- matrix(rnorm(90 * 1000), 90)
  weakest <- function(x, y, ...) order(-abs(cor(x, y)))[-(1:15)]
  run <- function(x, ...) cv.updasc(x, y, penalty = "lasso", foldid = folds, keep = TRUE, ...)
  cv <- run(noise, exclude = weakest)
  out <- folds == 2
  fold <- updasc(
    noise[!out, ], y[!out],
    penalty = "lasso", exclude = weakest, lambda = cv$lambda
  )
  expect_equal(cv$fit.preval[out, ], predict(fold, noise[out, ]))
  expect_gt(min(cv$cvm), 0.9 * var(y))
  expect_lt(min(run(noise, exclude = weakest(noise, y))$cvm), 0.7 * var(y))
  as_factors <- function(x, y, ...) replace(rep(1, ncol(x)), weakest(x, y), Inf)
  expect_equal(run(noise, penalty.factor = as_factors)$cvm, cv$cvm)

  by_product <- function(x, y, ...) order(-abs(x$crossprod(y - mean(y))))[-(1:15)]
  expect_equal(
    run(as_operator(noise), exclude = by_product)$cvm,
    run(noise, exclude = function(x, y, ...) by_product(as_operator(x), y))$cvm
  )
})

test_that("a measure that a fold cannot have is pooled, or replaced with a warning", {
  skip_if_not_installed("survival")
  ill <- na.omit(survival::pbc[c("time", "status", "age", "bili", "albumin", "protime")])[1:40, ]
  times <- survival::Surv(ill$time, ill$status == 2)
  alone <- function(y, ...) cv.updasc(ill[3:6], y, foldid = 1:40, nlambda = 10, ...)
  for (cv in list(
    alone(times, family = "cox", type.measure = "C"),
    alone(ill$time < 2000, family = "binomial", type.measure = "auc")
  )) {
    expect_gt(max(cv$cvm), 0.7)
    expect_gt(cv$nzero[cv$index[1]], 0)
    expect_output(print(cv), "pooled")
  }
  expect_equal(alone(times, family = "cox", type.measure = "C", lambda = 10)$cvm, 0.5)
  expect_warning(own <- alone(times, family = "cox", grouped = FALSE), "Using `grouped = TRUE`")
  expect_equal(own$cvm, alone(times, family = "cox")$cvm)
})

test_that("penalties and alphas are tuned on the same folds, and the best predicts", {
  set.seed(1)
  cv <- cv.updasc(
    x, y,
    penalty = c("mcp", "lasso"), tau = c(4, NA), alpha = c(1, 0.5), dfmax = 60, keep = TRUE
  )
  singles <- Map(function(penalty, tau, alpha) {
    cv.updasc(x, y, penalty = penalty, tau = tau, alpha = alpha, dfmax = 60, foldid = cv$foldid)
  }, rep(c("mcp", "lasso"), each = 2), list(4, 4, NULL, NULL), c(1, 0.5))
  scores <- vapply(singles, function(single) min(single$cvm), numeric(1), USE.NAMES = FALSE)
  expect_equal(cv$tuning$cvm, scores)
  expect_equal(predict(cv, x), predict(singles[[which.min(scores)]], x))
  expect_output(print(cv), "(?s)MCP.*<- chosen.*elastic net penalty \\(alpha = 0.5\\)", perl = TRUE)
  expect_error(cv.updasc(x, y, penalty = c("mcp", "scad"), tau = 3), "`tau` must have one value")
  expect_error(updasc(x, y, penalty = c("mcp", "scad")), "`penalty`")

  dense <- drop(x %*% rnorm(120))
  grown <- cv.updasc(x, dense, penalty = "lasso", alpha = c(1, 0.1), foldid = folds)
  expect_gt(grown$nzero[grown$index[1]], 90 / log(90))
})

test_that("folds that share their scans give what each gives alone, on any number of threads", {
  wide <- draw_problem(120, 3000)
  scores <- function(x, ...) cv.updasc(x, wide$y, foldid = rep(1:12, 10), dfmax = 30, ...)$cvm
  # An operator's folds are fitted one after another.
  expect_equal(scores(wide$x, threads = 1), scores(as_operator(wide$x)))
  expect_identical(scores(wide$x, threads = 2), scores(wide$x, threads = 1))
})

test_that("an error while folds run side by side stops them all", {
  wide <- draw_problem(300, 3000, correlation = 0.99)
  settings <- runtime_settings
  local_replaced("runtime_settings", function(threads = NULL, report = NULL) {
    settings(threads, function(share) if (!is.null(report)) stop("enough"))
  })
  expect_error(
    cv.updasc(
      wide$x, wide$y, lambda = 10^seq(0, -3, length.out = 500), nfolds = 5, dfmax = 250, threads = 2
    ),
    "enough"
  )
})

test_that("no fold starts from coefficients that have seen its rows", {
  noise <- draw_problem(60, 200, seed = 3)
  y <- rnorm(60)
  overfit <- updasc(noise$x, y, penalty = "l0", dfmax = 30)
  validate <- function(...) {
    cv.updasc(
      noise$x, y, penalty = "l0", lambda = min(overfit$lambda), foldid = rep(1:4, 15), dfmax = 60,
      ...
    )
  }
  expect_message(started <- validate(start = overfit), "`start` is set aside")
  expect_equal(started$cvm, validate()$cvm)
})

test_that("with `relax`, tuning compares the best blends", {
  data <- draw_problem(80, 30)
  validate <- function(alpha) {
    cv.updasc(data$x, data$y, penalty = "lasso", alpha = alpha, relax = TRUE, foldid = rep(1:4, 20))
  }
  best_blend <- function(cv) min(unlist(lapply(cv$relaxed$statlist, `[[`, "cvm")))
  each <- lapply(c(1, 0.5), validate)
  expect_lt(best_blend(each[[1]]), min(each[[1]]$cvm))
  expect_equal(validate(c(1, 0.5))$tuning$cvm, vapply(each, best_blend, numeric(1)))
})

test_that("the paths end once the score has turned, and are solved once", {
  set.seed(1)
  x <- Matrix::rsparsematrix(900, 450, 0.05)
  run <- function(y, ...) cv.updasc(x, y, foldid = rep_len(1:3, 900), nlambda = 30, ...)
  few <- as.vector(x[, 1:5] %*% rep(3, 5)) + rnorm(900)
  opened <- 0
  open <- core_open_path
  local_replaced("core_open_path", function(...) {
    opened <<- opened + 1
    open(...)
  })
  short <- run(few, penalty = "mcp")
  expect_equal(opened, 4)
  whole <- run(few, penalty = "mcp", dfmax = 450)
  expect_lt(max(short$nzero), 210)
  expect_gt(max(whole$nzero), 400)
  expect_equal(short$updasc.fit$beta, whole$updasc.fit$beta[, seq_along(short$lambda)])
  expect_equal(short$cvm, whole$cvm[seq_along(short$cvm)], tolerance = 1e-3)
  expect_equal(short[c("lambda.min", "lambda.1se")], whole[c("lambda.min", "lambda.1se")])
  # A plateau between large and small effects is no turn.
  scales <- as.vector(x[, 1:10] %*% rep(c(1000, 3), 5)) + rnorm(900)
  expect_true(all(1:10 %in% selected(run(scales, penalty = "mcp"), "lambda.min")))
})

test_that("an elastic net goes on for as long as its score improves", {
  set.seed(1)
  shared <- rnorm(60)
  x <- shared + matrix(rnorm(60 * 400, sd = 3), 60)
  foldid <- rep_len(1:5, 60)
  y <- shared + rnorm(60, sd = 0.3)
  cv <- expect_silent(cv.updasc(x, y, penalty = "lasso", alpha = 0.1, foldid = foldid))
  whole <- cv.updasc(x, y, penalty = "lasso", alpha = 0.1, foldid = foldid, dfmax = 400)
  expect_gt(cv$nzero[[cv$index[1]]], 60 / log(60))
  expect_lt(min(cv$cvm), min(whole$cvm) + min(whole$cvsd) / 10)
})

test_that("grpreg's `group` is not taken for `grouped`", {
  through_dots <- function(...) cv.updasc(mpg ~ factor(cyl) + wt, data = mtcars, nfolds = 3, ...)
  expect_error(through_dots(group = TRUE), "give `groups`")
  expect_error(cv.updasc(as.matrix(mtcars[2:4]), mtcars$mpg, group = c(1, 1, 2)), "give `groups`")
  expect_s3_class(through_dots(group = FALSE), "cv.updasc")
})
