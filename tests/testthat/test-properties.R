as_kind <- function(dosages, kind, weights) {
  x <- mean_imputed(dosages, weights)
  switch(kind,
    dense = x,
    sparse = as_sparse(x),
    operator = as_operator(x),
    genotype = as_genotypes(dosages)
  )
}

draw_options <- function(n, p, family) {
  options <- list(
    weights = runif(n, 0.3, 3) * (runif(n) < 0.9), offset = rnorm(n, sd = 0.3),
    alpha = runif(1, 0.3, 1),
    factors = c(0, runif(p - 1, 0.5, 2)), standardize = FALSE, intercept = family == "cox"
  )
  options[runif(length(options)) < 0.4]
}

fit_with_options <- function(x, y, options, ...) {
  names(options)[names(options) == "factors"] <- "penalty.factor"
  do.call(updasc, c(list(x, y, nlambda = 15, lambda.min.ratio = 0.03, dfmax = 15, ...), options))
}

for (family in all_families) {
  test_that(paste("every", family, "point is optimal, for each penalty, kind of x and option"), {
    set.seed(match(family, all_families))
    for (penalty in all_penalties) {
      for (kind in c("dense", "sparse", "operator", "genotype")) {
        dosages <- random_dosages(sample(90:110, 1), 300)
        y <- trait_of(dosages, family)
        options <- draw_options(nrow(dosages), 300, family)
        weights <- options$weights %||% rep(1, nrow(dosages))
        x <- as_kind(dosages, kind, weights)
        dense <- as_kind(dosages, "dense", weights)
        swaps <- runif(1) < 0.3
        fit <- fit_with_options(x, y, options, family = family, penalty = penalty, swaps = swaps)
        expect_gt(max(fit$df), 1)
        do.call(expect_optimal, c(list(fit, dense, y), options))
        report <- certify(fit, x, y, weights = options$weights, offset = options$offset)
        expect_true(all(report$coordinatewise))
        expect_same_path(
          fit,
          fit_with_options(dense, y, options, family = family, penalty = penalty, swaps = swaps)
        )
      }
    }
  })

  test_that(paste(family, "fits follow equivalent ways of giving the data"), {
    for (penalty in all_penalties) {
      problem <- draw_problem(120, 150, family, seed = match(penalty, all_penalties))
      x <- problem$x
      y <- problem$y
      path <- function(x, y, ...) updasc(x, y, family, penalty, nlambda = 40, ...)
      fit <- path(x, y, dfmax = 12)
      rows <- sample(120)
      expect_same_path(path(x[rows, ], take_rows(y, rows), dfmax = 12), fit)

      units <- 10^runif(150, -6, 6)
      rescaled <- path((x + 3) * rep(units, each = 120), y, dfmax = 12)
      expect_lt(largest_gap(rescaled$beta * units, fit$beta), 1e-7)

      counts <- sample(1:3, 120, replace = TRUE)
      rows <- rep(1:120, counts)
      weighted <- path(x, y, weights = counts, weight.type = "frequency", dfmax = 12)
      repeated <- path(x[rows, ], take_rows(y, rows), dfmax = 12)
      expect_same_path(weighted, repeated)
      expect_equal(logLik(weighted), logLik(repeated))

      kept <- runif(120) < 0.8
      expect_same_path(path(x, y, weights = kept), path(x[kept, ], take_rows(y, kept)), 1e-5)

      adjusted <- path(x[, -(1:2)], y, covariates = x[, 1:2], dfmax = 10)
      unpenalized <- path(x, y, penalty.factor = rep(0:1, c(2, 148)), dfmax = 12)
      expect_equal(adjusted$lambda, unpenalized$lambda)
      expect_equal(as.matrix(coef(adjusted)), as.matrix(coef(unpenalized)), tolerance = 1e-7)
    }
  })

  test_that(paste(family, "paths end on duplicate, rank-deficient and nearly singular designs"), {
    problem <- draw_problem(60, 12, family)
    x <- unname(problem$x)
    designs <- list(
      cbind(x, x, -2 * x), x[, 1:5] %*% matrix(rnorm(5 * 80), 5),
      outer(x[, 1], 1:10, "^")
    )
    designs <- c(designs, lapply(c(1e-4, 1e-6, 1e-9), function(gap) cbind(x, x + gap * rnorm(720))))
    for (design in designs) {
      for (penalty in all_penalties) {
        fit <- updasc(design, problem$y, family, penalty, nlambda = 25, dfmax = 40)
        expect_true(all(certify(fit, design, problem$y)$coordinatewise))
        expect_optimal(fit, design, problem$y, tolerance = 1e-5)
      }
    }
  })
}

test_that("a rescaled y rescales the path", {
  problem <- draw_problem(100, 200)
  for (penalty in all_penalties) {
    fit <- updasc(problem$x, problem$y, penalty = penalty)
    for (unit in c(1e-30, -7, 1e30)) {
      rescaled <- updasc(problem$x, unit * (problem$y + 1000), penalty = penalty)
      expect_lt(largest_gap(rescaled$beta / unit, fit$beta), 1e-7)
      expect_equal(selected(rescaled), selected(fit))
    }
  }
})

test_that("the independent check and certify() both reject a point that is slightly off", {
  for (family in all_families) {
    problem <- draw_problem(family = family)
    fit <- updasc(problem$x, problem$y, family, dfmax = 6)
    fit$beta <- fit$beta * (1 + 1e-5)
    moved <- fit$df > 0
    expect_equal(violations(fit, problem$x, problem$y) > 1e-8, moved)
    expect_equal(certify(fit, problem$x, problem$y)$coordinatewise, !moved)
  }
})

test_that("both checks reject a stationary point from which one coordinate can jump", {
  for (family in all_families) {
    problem <- draw_problem(family = family)
    fit <- updasc(problem$x, problem$y, family, "l0", dfmax = 6)
    fit$lambda[1] <- fit$lambda[1] / 4
    expect_gt(violations(fit, problem$x, problem$y)[1], 0.1)
    expect_false(certify(fit, problem$x, problem$y)$coordinatewise[1])
  }
})
