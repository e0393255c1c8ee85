problem <- draw_problem(150, 60)
x <- problem$x
groups <- rep(1:20, rep(1:5, 4))

# Each group's part of the linear predictor must be the thresholded projection of its partial
# residual.
expect_group_optimal <- function(fit, y, at) {
  centred <- scale(x, scale = FALSE)
  residual <- y - predict(fit, x, fit$lambda[at])
  power <- c(l0 = 1, bridge = 0.75)[fit$penalty]
  for (own in split(seq_along(groups), groups)) {
    part <- centred[, own, drop = FALSE] %*% fit$beta[own, at]
    projection <- qr.fitted(qr(centred[, own]), residual + part)
    size <- sqrt(mean(projection^2))
    lambda <- fit$lambda[at] * length(own)^max(power, 0.5, na.rm = TRUE)
    expect_lt(
      max(abs(part - projection * threshold_operator(size, lambda, fit$penalty) / size)), 1e-7
    )
  }
}

test_that("every penalty gives a groupwise minimizer, in every family", {
  for (family in all_families) {
    y <- draw_response(family, drop(x %*% problem$beta))
    for (penalty in all_penalties) {
      fit <- updasc(x, y, family, penalty, groups = groups, dfmax = 30, nlambda = 40)
      expect_true(all(fit$converged))
      expect_true(all(certify(fit, x, y)$coordinatewise))
      expect_true(all(rowsum(as.matrix(fit$beta != 0) + 0, groups) %% tabulate(groups) == 0))
      if (family == "gaussian") expect_group_optimal(fit, y, length(fit$lambda))
    }
    expect_false(any(certify(fit, x[150:1, ], y, s = min(fit$lambda))$coordinatewise))
  }
})

test_that("the group lasso is grpreg's, and so are MCP and SCAD where convex", {
  skip_without(requireNamespace("grpreg", quietly = TRUE), "grpreg")
  data <- package_data("Birthwt", "grpreg")$Birthwt
  cases <- list(
    list("gaussian", "lasso", "grLasso"), list("binomial", "lasso", "grLasso"),
    list("gaussian", "mcp", "grMCP"), list("gaussian", "scad", "grSCAD")
  )
  for (case in cases) {
    y <- if (case[[1]] == "gaussian") data$bwt else data$low
    tau <- if (case[[2]] != "lasso") 8
    fit <- updasc(
      data$X, y, case[[1]], case[[2]], tau, groups = data$group, lambda.min.ratio = 0.01
    )
    peer <- grpreg::grpreg(
      data$X, y, data$group, case[[3]], case[[1]], gamma = 8, lambda = fit$lambda, eps = 1e-12,
      max.iter = 1e7
    )
    gaps <- apply(abs(as.matrix(coef(fit)) - coef(peer)), 2, max)
    expect_lte(sum(gaps > 1e-6), if (case[[1]] == "binomial") 15 else 0)
    # Where they differ, grpreg has stopped short of the minimum.
    for (at in which(gaps > 1e-5)) {
      objective <- function(beta) {
        parts <- vapply(split(seq_along(data$group), data$group), function(own) {
          sqrt(
            length(own) * mean(
              scale(data$X[, own, drop = FALSE] %*% beta[own + 1], scale = FALSE)^2
            )
          )
        }, numeric(1))
        fit$lambda[at] * sum(parts) - mean(
          dbinom(y, 1, plogis(cbind(1, data$X) %*% beta), log = TRUE)
        )
      }
      expect_lt(objective(coef(fit)[, at]), objective(coef(peer)[, at]))
    }
  }
})

test_that("groups of one are no groups, and l0 is least squares on its groups", {
  each <- list(list(), list(standardize = FALSE), list(intercept = FALSE), list(alpha = 0.5))
  for (options in each) {
    path <- function(...) do.call(updasc, c(list(x + 1, problem$y, dfmax = 20, ...), options))
    expect_same_path(path(groups = 1:60), path())
  }
  age <- rnorm(150)
  weights <- runif(150)
  fit <- updasc(x, problem$y, penalty = "l0", groups = groups, covariates = age, weights = weights)
  chosen <- selected(fit, "lambda.refit")
  expect_setequal(groups[chosen], groups[problem$support])
  expected <- lm(problem$y ~ age + x[, chosen], weights = weights)
  expect_equal(coef(fit, s = "lambda.refit")@x, unname(coef(expected)))
})

test_that("groups work on every kind of x, on wide data, with a kinship and in folds", {
  set.seed(1)
  dosages <- sibling_dosages(60, 900)
  y <- trait_of(dosages) + rep(rnorm(60), 2)
  genes <- rep(1:300, 3)
  path <- function(x, ...) updasc(x, y, groups = genes, dfmax = 30, ...)
  fit <- path(dosages + 0.5)
  expect_true(all(certify(fit, dosages + 0.5, y)$coordinatewise))
  g <- as_genotypes(dosages)
  for (other in list(g, as_sparse(dosages), as_operator(dosages))) {
    expect_lt(largest_gap(path(other)$beta, fit$beta), 1e-7)
  }
  expect_true(all(certify(path(g, kinship = TRUE), g, y)$coordinatewise))
  folds <- rep_len(1:3, 120)
  cv <- cv.updasc(
    g, y, groups = genes, foldid = folds, keep = TRUE, penalty = "lasso", dfmax = 900, nlambda = 8,
    lambda.min.ratio = 0.3, thresh = 1e-9
  )
  own <- updasc(
    g[folds != 1, ], y[folds != 1], penalty = "lasso", groups = genes, lambda = cv$lambda,
    dfmax = 900
  )
  expect_lt(largest_gap(cv$fit.preval[folds == 1, ], predict(own, g[folds == 1, ])), 1e-7)
})

test_that("a formula's terms are its groups, wide or not", {
  data <- data.frame(y = problem$y, site = cut(x[, problem$support[1]], 4), age = x[, 2])
  fit <- updasc(y ~ site + poly(age, 2), data, groups = TRUE)
  expect_equal(fit$settings$groups, c(1, 1, 1, 2, 2))
  wide <- data.frame(data, matrix(rnorm(150 * 200), 150), dose = gl(3, 50), last = 1:150)
  expect_equal(
    tabulate(updasc(y ~ ., wide, groups = TRUE)$settings$groups), c(3, rep(1, 201), 2, 1)
  )
})

test_that("nested factors with rare reference levels stay at least squares to the path's end", {
  houses <- suppressWarnings(package_data("Sacramento", "caret"))$Sacramento
  exact <- summary(lm(log(price) ~ city + zip, houses))$r.squared
  for (penalty in c("mcp", "scad", "l0")) {
    fit <- expect_silent(updasc(log(price) ~ city + zip, houses, groups = TRUE, penalty = penalty))
    expect_lt(max(abs(fit$beta)), 5)
    expect_lt(max(fit$dev.ratio), exact + 1e-9)
    expect_true(all(certify(fit, houses)$coordinatewise))
  }
})

test_that("odd groups get a sensible fit or a clear error", {
  repeated <- cbind(x[, 1:6], copy = x[, 6], flat = 1)
  y <- x[, 6] + rnorm(150)
  fit <- updasc(
    repeated, y, groups = c(1, 1, 2, 2, 3, 3, 3, 3), exclude = 5, lambda = 0,
    penalty.factor = c(0, rep(1, 7))
  )
  expect_equal(predict(fit, repeated)[, 1], unname(fitted(lm(y ~ repeated[, c(1:4, 6)]))))
  expect_equal(
    updasc(x, y, groups = list(2:3, c("x5", "x9")))$settings$groups[1:9], c(1, 2, 2, 3:7, 4)
  )
  expect_error(updasc(x, y, groups = list(1:3, 3:4)), "overlap in column 3")
  expect_error(updasc(x, y, groups = groups - 1), "grpreg leaves unpenalized")
  expect_error(updasc(x, y, groups = groups[-1]), "`groups` has 59 values")
  expect_error(updasc(x, y, groups = TRUE), "needs a formula")
  expect_error(updasc(x, y, groups = groups, penalty.factor = 1:60), "differs within the group")
  expect_message(updasc(x, y, groups = groups, standardize = FALSE, dfmax = 60), "set aside")
  expect_silent(updasc(x, y, groups = groups, standardize = FALSE, dfmax = 60, lower.limits = 0))
  expect_error(updasc(x, y, groups = groups, swaps = TRUE), "cannot be used with `groups`")
})

test_that("a path with groups or responses stays at a `start` that is a minimizer", {
  responses <- cbind(problem$y, x[, 7] - x[, 30] + rnorm(150))
  cases <- list(
    list(problem$y, groups = groups), list(problem$y, groups = groups, lower.limits = -0.5),
    list(responses, "mgaussian"), list(responses, "mgaussian", groups = groups),
    list(max.col(cbind(responses, 0)), "multinomial", ridge = 0.01)
  )
  for (case in cases) {
    path <- function(...) do.call(updasc, c(list(x), case, list(dfmax = 60, ...)))
    fit <- path(nlambda = 8, lambda.min.ratio = 0.1)
    again <- path(start = fit, lambda = fit$lambda[8] * c(1, 0.5))
    expect_lt(max(abs(predict(again, x, fit$lambda[8]) - predict(fit, x, fit$lambda[8]))), 1e-6)
    expect_true(all(certify(again, x, case[[1]])$coordinatewise))
  }
  # Of a group and its copy, l0 keeps the one that it starts from.
  twice <- unname(x[, c(1:3, 1:3)])
  y <- rowSums(x[, 1:3]) + rnorm(150)
  from <- function(start) {
    fit <- updasc(twice, y, "gaussian", "l0", groups = gl(2, 3), lambda = 0.05, start = start)
    which(fit$beta[, 1] != 0)
  }
  expect_equal(from(c(1, 0, 0, 0, 0, 0)), 1:3, ignore_attr = TRUE)
  expect_equal(from(c(0, 0, 0, 1, 1, 1)), 4:6, ignore_attr = TRUE)
})
