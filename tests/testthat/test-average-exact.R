# The sampler against posteriors that are computed without it.

# Means and Monte Carlo errors over 16 chains. Those of `start` that are given stay fixed, unless
# `is_learnt`. `y` is taken as it is, and its only covariate is an intercept.
sample_posterior <- function(x, y, start, variances = rep(1, ncol(x)), is_binary = FALSE,
                             weights = rep(1, nrow(x)), sweeps = 1500, is_learnt = FALSE,
                             annotations = matrix(0, ncol(x), 0), rounds = 1, least_signal = 0) {
  design <- open_design(x, seq_len(nrow(x)), weights / sum(weights), runtime_settings(1))
  on.exit(close_design(design))
  sampler <- core_open_sampler(design$pointer, seq_len(ncol(x)))
  on.exit(core_close_sampler(sampler), add = TRUE, after = FALSE)
  prior <- utils::modifyList(effect_sizes, list(
    weights = variances, annotations = annotations, is_learnt = is_learnt,
    least_signal = least_signal
  ))
  trait <- list(
    is_binary = is_binary, y = y, offset = numeric(nrow(x)), extra = cbind(as.numeric(!is.na(y))),
    size = sum(weights)
  )
  model <- list(prior = prior, traits = list(trait), rounds = rounds)
  chains <- lapply(1:16, function(seed) {
    utils::modifyList(list(
      trait = 1, seed = seed, sweeps = 0, effects = numeric(ncol(x)), sizes = raw(ncol(x)),
      genetic = numeric(nrow(x)), extra = 0, noise = 1, slopes = numeric(ncol(annotations))
    ), start)
  })
  warm <- lapply(core_sweep(design$pointer, sampler, model, chains, 200), `[[`, "chain")
  found <- core_sweep(design$pointer, sampler, model, warm, sweeps)
  each <- lapply(found, function(own) {
    c(lapply(own$sums, `/`, sweeps), list(trace = colMeans(own$trace)))
  })
  lapply(setNames(nm = c("mean", "square", "inclusion", "trace")), function(name) {
    values <- sapply(each, `[[`, name)
    list(estimate = rowMeans(values), error = apply(values, 1, sd) / 4)
  })
}

# The error must be small too, or anything would pass.
expect_within_error <- function(found, exact, largest, at = seq_along(exact)) {
  expect_lt(max(found$error[at]), largest)
  expect_lt(max(abs(found$estimate[at] - exact) / (found$error[at] + 1e-6)), 4.5)
}

# Ten standardized columns: a copy, a near opposite, and neighbours that correlate.
linked_columns <- function(n, weights = rep(1, n)) {
  x <- matrix(rnorm(n * 10), n) %*% chol(0.6^abs(outer(1:10, 1:10, "-")))
  x[, 4] <- x[, 1]
  x[, 8] <- 0.25 * rnorm(n) - x[, 7]
  x <- sweep(x, 2, colSums(weights * x) / sum(weights))
  sweep(x, 2, sqrt(colSums(weights * x^2) / sum(weights)), "/")
}

# The posterior over `models`, a row of prior variances each. solve(columns, variances) gives a
# model's log `evidence`, and its effects' `mean` and perhaps `square`.
enumerate <- function(models, log_prior, solve, least = 0) {
  fits <- apply(models, 1, function(variances) solve(variances > 0, variances[variances > 0]))
  logs <- log_prior + vapply(fits, `[[`, 0, "evidence")
  posterior <- exp(logs - max(logs)) / sum(exp(logs - max(logs)))
  moment <- function(name) {
    values <- t(0 * models)
    values[t(models > 0)] <- unlist(lapply(fits, `[[`, name))
    drop(values %*% posterior)
  }
  inclusion <- colSums(posterior * (models > least))
  moments <- sapply(setdiff(names(fits[[1]]), "evidence"), moment, simplify = FALSE)
  c(moments, list(inclusion = inclusion))
}

linear_solver <- function(x, y, precisions) {
  seen <- !is.na(y)
  z <- cbind(1, x)[seen, ]
  gram <- crossprod(z, precisions[seen] * z)
  products <- crossprod(z, (precisions * y)[seen])
  function(columns, variances) {
    at <- c(TRUE, columns)
    inverse <- solve(gram[at, at] + diag(c(0, 1 / variances), sum(at)))
    mean <- drop(inverse %*% products[at])
    list(
      evidence = (sum(mean * products[at]) + log(det(inverse)) - sum(log(variances))) / 2,
      mean = mean[-1], square = (mean^2 + diag(inverse))[-1]
    )
  }
}

# By importance sampling around the mode, with opposite pairs of draws.
logistic_solver <- function(x, y, weights, pairs = 150) {
  function(columns, variances) {
    z <- cbind(1, x[, columns])
    ridge <- c(0, 1 / variances)
    mode <- numeric(ncol(z))
    for (step in 1:8) {
      mu <- plogis(drop(z %*% mode))
      hessian <- crossprod(z, weights * mu * (1 - mu) * z) + diag(ridge, ncol(z))
      mode <- mode + drop(solve(hessian, crossprod(z, weights * (y - mu)) - ridge * mode))
    }
    normals <- matrix(rnorm(ncol(z) * pairs), ncol(z))
    normals <- cbind(normals, -normals)
    draws <- mode + backsolve(chol(hessian), normals)
    logs <- colSums(weights * plogis((2 * y - 1) * z %*% draws, log.p = TRUE)) -
      colSums(ridge * draws^2) / 2 + colSums(normals^2) / 2
    ratios <- exp(logs - max(logs))
    list(
      evidence = max(logs) + log(mean(ratios)) - (log(det(hessian)) + sum(log(variances))) / 2,
      mean = drop(draws %*% ratios)[-1] / sum(ratios)
    )
  }
}

subsets <- as.matrix(expand.grid(rep(list(0:1), 10)))
one_size <- list(density = 0.3, shares = c(1, 0, 0, 0), scale = 0.1)

test_that("on ten correlated columns the linear posterior is that of enumeration", {
  set.seed(1)
  for (is_plain in c(TRUE, FALSE)) {
    weights <- if (is_plain) rep(1, 120) else runif(120, 0.3, 2)
    variances <- if (is_plain) rep(1, 10) else runif(10, 0.2, 3)
    x <- linked_columns(120, weights)
    y <- drop(x[, c(1, 5, 7)] %*% c(0.6, 0.2, -0.4)) + rnorm(120)
    if (!is_plain) y[1:25] <- NaN
    exact <- enumerate(
      t(0.1 * variances * t(subsets)), rowSums(subsets) * qlogis(0.3), linear_solver(x, y, weights)
    )
    found <- sample_posterior(x, y, one_size, variances, weights = weights, rounds = 2 - is_plain)
    for (name in names(exact)) expect_within_error(found[[name]], exact[[name]], 0.006)
  }
})

test_that("so it is with all four sizes of effect", {
  set.seed(2)
  x <- linked_columns(120)[, c(1, 4, 5, 7, 8)]
  y <- drop(x[, c(1, 3, 4)] %*% c(0.7, 0.15, -0.3)) + rnorm(120)
  start <- list(density = 0.5, shares = 4:1 / 10, scale = 0.002)
  sizes <- as.matrix(expand.grid(rep(list(1:5), 5)))
  variances <- c(0.5, 2, 1, 3, 0.3)
  exact <- enumerate(
    t(variances * t(matrix(c(0, 0.002 * effect_sizes$ratios)[sizes], ncol = 5))),
    rowSums(matrix(log(c(0.5, 0.5 * start$shares))[sizes], ncol = 5)),
    linear_solver(x, y, rep(1, 120)), least = 1 / 120
  )
  found <- sample_posterior(x, y, start, variances, sweeps = 30000, least_signal = 1)
  for (name in names(exact)) expect_within_error(found[[name]], exact[[name]], 0.006)
})

test_that("the logistic posterior is that of enumeration, for common and for rare cases", {
  set.seed(3)
  for (intercept in c(0, -2.5)) {
    weights <- if (intercept == 0) sample(1:2, 250, TRUE) else rep(1, 250)
    x <- linked_columns(250, weights)
    y <- rbinom(250, 1, plogis(intercept + x[, c(1, 5, 7)] %*% c(0.8, 0.3, -0.6)))
    solver <- logistic_solver(x, y, weights)
    exact <- enumerate(0.4 * subsets, rowSums(subsets) * qlogis(0.3), solver)
    found <- sample_posterior(x, y, one_size, rep(4, 10), TRUE, weights, sweeps = 1000)
    for (name in c("mean", "inclusion")) expect_within_error(found[[name]], exact[[name]], 0.012)
  }
})

# Draws from the whole prior: the `noise`, the `slope`, and a row of the effects' `variances`.
draw_prior <- function(annotation, count) {
  variance <- function() 1 / rbeta(count, 2, 1) - 1
  noise <- variance()
  slope <- rnorm(count)
  density <- rbeta(count, effect_sizes$density_shape, 1)
  shares <- matrix(rgamma(4 * count, effect_sizes$concentrations), 4)
  shares <- t(shares) / colSums(shares)
  scale <- variance() / (length(annotation) * density * drop(shares %*% effect_sizes$ratios))
  below <- shares %*% upper.tri(diag(4), diag = TRUE)[, 1:3]
  variances <- sapply(annotation, function(own) {
    ratio <- effect_sizes$ratios[1 + rowSums(runif(count) > below)]
    (runif(count) < density) * scale * ratio * exp(own * slope)
  })
  list(noise = noise, slope = slope, variances = variances)
}

learnt_start <- list(density = 0.5, shares = 4:1 / 10, scale = 0.01)

test_that("what is learnt has the posterior of importance sampling from its prior", {
  set.seed(4)
  x <- linked_columns(12)[, 5:8]
  y <- 0.6 * x[, 1] + rnorm(12, sd = 0.7)
  y <- y - mean(y)
  annotation <- c(0.9, -0.3, 0.1, -0.7)
  prior <- draw_prior(annotation, 4e5)
  effects <- sqrt(prior$variances) * rnorm(length(prior$variances))
  squares <- sum(y^2) - 2 * effects %*% crossprod(x, y) +
    rowSums(effects %*% crossprod(x) * effects)
  likelihood <- drop(prior$noise^(-11 / 2) * exp(-squares / (2 * prior$noise)))
  average <- function(values) colSums(likelihood * values) / sum(likelihood)

  found <- sample_posterior(
    x, y, learnt_start, is_learnt = TRUE, annotations = cbind(annotation), sweeps = 3000
  )
  expect_within_error(found$mean, average(effects), 0.004)
  expect_within_error(found$inclusion, average(effects != 0), 0.008)
  expect_within_error(found$trace, average(cbind(prior$noise, prior$slope)), 0.01, at = c(2, 4))
})

test_that("so it has with more effects than rows, where the heritability has its own move", {
  set.seed(5)
  x <- scale(matrix(rnorm(6 * 16), 6) + rnorm(6)) * sqrt(6 / 5)
  y <- as.vector(scale(x[, 1] + rnorm(6)))
  annotation <- seq(-0.8, 0.8, length.out = 16)
  prior <- draw_prior(annotation, 3e4)
  # The effects are integrated out, among the contrasts of the rows.
  contrasts <- contr.poly(6)
  z <- crossprod(contrasts, cbind(y, x))
  each <- vapply(seq_along(prior$noise), function(at) {
    scaled <- prior$variances[at, ] * t(z[, -1])
    root <- chol(z[, -1] %*% scaled + diag(prior$noise[at], 5))
    solved <- chol2inv(root) %*% z[, 1]
    c(exp(-sum(solved * z[, 1]) / 2) / prod(diag(root)), prior$noise[at], scaled %*% solved)
  }, numeric(18))
  exact <- drop(each[-1, ] %*% prop.table(each[1, ]))
  found <- sample_posterior(
    x, y, learnt_start, is_learnt = TRUE, annotations = cbind(annotation), sweeps = 1200
  )
  expect_within_error(found$mean, exact[-1], 0.004)
  expect_within_error(found$trace, exact[1], 0.012, at = 2)
})

test_that("copies in different blocks share their effect as their prior variances say", {
  set.seed(6)
  x <- scale(matrix(rnorm(100 * 66), 100)) * sqrt(100 / 99)
  x[, 66] <- -x[, 1]
  y <- x[, 1] + rnorm(100)
  pairs <- subsets[1:4, 1:2]
  exact <- enumerate(
    t(c(0.2, 2) * t(pairs)), rowSums(pairs) * qlogis(0.01),
    linear_solver(x[, c(1, 66)], y, rep(1, 100))
  )
  start <- list(density = 0.01, shares = c(1, 0, 0, 0), scale = 1)
  found <- sample_posterior(x, y, start, c(0.2, rep(1e-12, 64), 2), sweeps = 600)
  for (name in names(exact)) expect_within_error(found[[name]], exact[[name]], 0.012, c(1, 66))
})
