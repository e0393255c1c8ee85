# The default choice of a cross-validation, its splits, and its measures.

draw_effects <- function(effects, noise, n = 150, p = 100) {
  x <- matrix(rnorm(n * p), n)
  list(x = x, y = drop(x[, seq_along(effects), drop = FALSE] %*% effects) + rnorm(n, sd = noise))
}
folds <- rep_len(1:10, 150)

test_that("the default is MCP for a few effects, the elastic net for many, and says so", {
  set.seed(1)
  truths <- list(mcp = draw_effects(rep(1, 4), 1), lasso = draw_effects(rnorm(100, sd = 0.2), 1.5))
  for (penalty in names(truths)) {
    data <- truths[[penalty]]
    cv <- cv.updasc(data$x, data$y, foldid = folds)
    expect_equal(cv$updasc.fit$penalty, penalty)
    label <- c(mcp = "MCP", lasso = "elastic net")[[penalty]]
    expect_output(print(cv), paste0(label, " penalty [^\n]*<- chosen"), perl = TRUE)
    expect_true(all(certify(cv, data$x, data$y, s = cv$lambda)$coordinatewise))
    alone <- cv.updasc(data$x, data$y, foldid = folds, penalty = penalty, alpha = 0.5, nlambda = 50)
    expect_equal(coef(cv), coef(alone))
  }
})

test_that("any of `penalty`, `alpha`, `tau` and `lambda` leaves one candidate", {
  set.seed(1)
  data <- draw_effects(rep(1, 4), 1)
  for (given in list(list(penalty = "mcp"), list(alpha = 1), list(tau = 3), list(lambda = 2:1))) {
    cv <- do.call(cv.updasc, c(data, given, list(foldid = folds)))
    expect_null(cv$tuning)
    expect_equal(cv$updasc.fit$penalty, "mcp")
  }
})

test_that("one held-out row far outside the training range does not decide the choice", {
  set.seed(1)
  x <- matrix(rnorm(150 * 10), 150)
  split <- list(train = 1:100, test = 101:150)
  wild <- replace(x, 150, 300)
  for (family in c("gaussian", "poisson", "cox")) {
    y <- draw_response(family, rowSums(x[, 1:3]) / 2)
    expect_true(all(1:3 %in% predict(
      cv.updasc(wild, y, family = family, splits = split), s = "lambda.min", type = "nonzero"
    )[[1]]))
  }
})

test_that("`splits` train and test on the rows given, as glmnet does on them", {
  skip_without_glmnet()
  set.seed(1)
  data <- draw_effects(rep(1, 4), 1)
  lambda <- c(0.5, 0.2, 0.1)
  origins <- lapply(c(60, 90, 120), function(last) list(train = 1:last, test = last + 1:30))
  errors <- vapply(origins, function(split) {
    peer <- tight_glmnet(data$x[split$train, ], data$y[split$train], lambda = lambda)
    data$y[split$test] - predict(peer, data$x[split$test, ])
  }, matrix(0, 30, 3))
  run <- function(...) cv.updasc(data$x, data$y, penalty = "lasso", lambda = lambda, ...)
  expect_equal(run(splits = origins)$cvm, unname(apply(errors^2, 2, mean)), tolerance = 1e-6)
  one <- run(splits = origins[[1]])
  expect_equal(one$cvsd, unname(apply(errors[, , 1]^2, 2, sd)) / sqrt(30), tolerance = 1e-6)
  worst <- run(splits = origins, type.measure = function(link, y, weights) max(abs(y - link)))
  expect_equal(worst$cvm, unname(rowMeans(apply(abs(errors), 2:3, max))), tolerance = 1e-6)

  expect_error(run(splits = list(train = 1:100, test = 100:150)), "rows that it trains on")
  expect_error(run(splits = origins, nfolds = 5), "leave out `nfolds`")
  weights <- rep(1:0, c(120, 30))
  expect_equal(run(splits = origins, weights = weights)$cvm, run(splits = origins[1:2])$cvm)
  expect_error(run(type.measure = function(link, y) 1), "three arguments")
  expect_error(run(splits = 1:10), "`splits` must be a list")
  expect_error(run(type.measure = function(link, y, weights) link), "one number")
})

test_that("rsample's resamples are splits", {
  skip_without(nzchar(system.file(package = "rsample")), "rsample")
  found <- in_new_r(function() {
    resamples <- rsample::rolling_origin(mtcars, initial = 20, assess = 4, skip = 3)
    by_hand <- lapply(c(20, 24, 28), function(last) list(train = 1:last, test = last + 1:4))
    lapply(list(resamples, by_hand), function(splits) {
      updasc::cv.updasc(mpg ~ ., data = mtcars, splits = splits)$cvm
    })
  })
  expect_identical(found[[1]], found[[2]])
})

test_that("workers get the functions that a measure calls", {
  skip_if_not_installed("future")
  found <- in_new_r(function() {
    evalq(envir = globalenv(), {
      square <- function(values) values^2
      measure <- function(link, y, weights) mean(square(y - link))
    })
    future::plan(future::multisession, workers = 2)
    on.exit(future::plan(future::sequential))
    lapply(c(TRUE, FALSE), function(parallel) {
      updasc::cv.updasc(
        mpg ~ ., data = mtcars, foldid = rep(1:4, 8), type.measure = get("measure", globalenv()),
        parallel = parallel
      )$cvm
    })
  })
  expect_identical(found[[1]], found[[2]])
})

test_that("a lasso on wide data honours a given `lambda.min.ratio`", {
  set.seed(1)
  data <- draw_effects(1, 1, n = 100, p = 300)
  reach <- function(...) min(updasc(data$x, data$y, penalty = "lasso", ...)$lambda)
  expect_lt(reach(lambda.min.ratio = 1e-4), reach() / 2)
})
