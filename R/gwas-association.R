# Tests of one column at a time.

# The model with the intercept, the covariates and the centred `columns` unpenalized, but for a
# `ridge` on the last: its loss and derivatives, `eta` and the columns' `beta`. NULL if they
# separate the response.
unpenalized_fit <- function(model, columns, ridge = 0) {
  settings <- list(
    penalty = penalty_spec("lasso", NULL), alpha = 1, nlambda = 1L, min_ratio = 0.5, lambda = 0,
    safeguard = TRUE, swaps = FALSE, thresh = 1e-12, maxit = 500L, dfmax = ncol(columns),
    intercept = FALSE, standardize = TRUE, ridge = ridge
  )
  found <- with_design(
    columns, seq_along(model$rows), model$response$weights, runtime_settings(),
    function(design) solve_path(design, model, settings)$coefficients, column_penalty(settings)
  )
  if (ncol(found$extra) == 0) {
    return(NULL)
  }
  beta <- replace(numeric(ncol(columns)), found$rows + 1, found$values)
  eta <- drop(model$extra %*% found$extra + columns %*% beta)
  c(core_evaluate(c(model$response, expected = TRUE), eta), list(eta = eta, beta = beta))
}

null_model <- function(model) {
  unpenalized_fit(model, matrix(0, length(model$rows), 1)) %||%
    abort("The covariates alone separate or saturate `y`. Leave some of them out.")
}

# An orthonormal basis of the columns of `vectors`.
orthonormal <- function(vectors) {
  decomposition <- qr(vectors)
  qr.Q(decomposition)[, seq_len(decomposition$rank), drop = FALSE]
}

# A table of each column's `estimate`, `std.error`, `statistic` and `log10p`, which is minus the
# logarithm of the p-value. Missing calls count as their variant's mean, unless the trait is
# gaussian and they are to be `dropped`.
marginal_tests <- function(observed, runtime, dropped = FALSE) {
  model <- prepare_model(observed, intercept = TRUE)
  null <- null_model(model)
  weights <- null$curvature / sum(null$curvature)
  kept <- weights > 0
  roots <- sqrt(weights[kept])
  basis <- cbind(
    orthonormal(roots * cbind(1, model$extra)[kept, , drop = FALSE]), null$residual[kept] / roots
  )
  is_gaussian <- observed$family == "gaussian"
  sums <- with_design(observed$x, model$rows[kept], weights[kept], runtime, function(design) {
    products <- design_cross(design, roots * basis)
    variance <- core_moments(design$pointer, NULL)$deviation^2
    if (!dropped || !is_gaussian || !has_genotypes(observed$x) || anyDuplicated(design$rows)) {
      last <- ncol(basis)
      return(list(
        variance = variance, xx = variance - rowSums(products[, -last, drop = FALSE]^2),
        xy = products[, last], yy = sum(basis[, last]^2), df = nrow(basis) - last
      ))
    }
    called <- core_called_sums(design$pointer, in_stored_rows(design, basis), t(products))
    list(
      variance = variance, xx = called[1, ], xy = called[2, ], yy = called[3, ],
      df = nrow(basis) - ncol(basis) - called[4, ]
    )
  })
  if (is_gaussian) {
    return(t_tests(sums))
  }
  dispersion <- if (observed$family == "glm") dispersion_of(model, null, 0)$dispersion else 1
  score_tests(sums, sum(null$curvature), model$total_weight / dispersion)
}

# `sums` has each column's `variance`, and once it and the response are freed of the covariates,
# their sums of squares and products `xx`, `xy` and `yy`, with `df` degrees of freedom.
# A column that the covariates explain cannot be tested.
testable <- function(sums) {
  ifelse(sums$xx > 1e-10 * sums$variance & sums$variance > 0 & sums$df > 0, sums$xx, NA)
}

test_table <- function(estimate, error, df = Inf) {
  statistic <- estimate / error
  log_p <- log(2) + stats::pt(-abs(statistic), pmax(df, 1), log.p = TRUE)
  data.frame(estimate, std.error = error, statistic, log10p = -log_p / log(10))
}

t_tests <- function(sums) {
  xx <- testable(sums)
  left <- pmax(sums$yy - sums$xy^2 / xx, 1e-16 * sums$yy)
  test_table(sums$xy / xx, sqrt(left / pmax(sums$df, 1) / xx), sums$df)
}

# The estimate is one Newton step from zero. `curvature` is the mean over the rows.
score_tests <- function(sums, curvature, total_weight) {
  information <- curvature * testable(sums)
  test_table(sums$xy / information, 1 / sqrt(total_weight * information))
}

# With few cases or few carriers the score is skewed, and the normal tail far too thin. Within two
# standard deviations the two agree.
with_saddlepoint <- function(tests, design, model, eta) {
  mu <- stats::plogis(eta + model$response$offset)
  counts <- model$response$weights * model$total_weight
  roots <- sqrt(pmax(counts * mu * (1 - mu), 1e-300))
  basis <- orthonormal(roots * model$extra)
  far <- which(abs(tests$statistic) > 2)
  log_p <- by_batch(far, length(mu), function(batch) {
    columns <- design_columns(design, batch)
    adjusted <- columns - (basis / roots) %*% crossprod(basis * roots, columns)
    deviates <- core_saddlepoint(adjusted, mu, counts, tests$statistic[batch])
    tails <- stats::pnorm(deviates, lower.tail = FALSE, log.p = TRUE)
    larger <- pmax(tails[1, ], tails[2, ])
    larger + log1p(exp(pmin(tails[1, ], tails[2, ]) - larger))
  })
  far <- far[is.finite(log_p)]
  log_p <- pmin(log_p[is.finite(log_p)], -1e-6)
  z <- -stats::qnorm(log_p - log(2), log.p = TRUE)
  tests[far, ] <- test_table(tests$estimate[far], abs(tests$estimate[far]) / z)
  tests
}

# Each column is fitted in full, on the samples in which it is called.
wald_tests <- function(observed, runtime) {
  model <- prepare_model(observed, intercept = TRUE)
  x <- observed$x
  values <- with_design(x, model$rows, model$response$weights, runtime, function(design) {
    vapply(seq_len(ncol(x)), function(j) {
      called <- if (has_genotypes(x)) which(!is.na(as.matrix(x[model$rows, j]))) else TRUE
      own <- model_of_rows(model, called)
      column <- design_columns(design, j)[called, , drop = FALSE]
      fit <- if (length(own$rows) > ncol(own$extra) + 1) joint_fit(own, column, 0)
      c(fit$beta %||% NA, sqrt(fit$dispersion * fit$inverse[1] / own$sample_size), NA)[1:2]
    }, numeric(2))
  })
  test_table(values[1, ], values[2, ])
}

model_of_rows <- function(model, rows) {
  weights <- model$response$weights
  share <- sum(weights[rows])
  by_row <- intersect(c("y", "time", "start", "strata", "offset"), names(model$response))
  model$response[by_row] <- lapply(model$response[by_row], `[`, rows)
  model$response$weights <- weights[rows] / share
  changes <- list(
    rows = model$rows[rows], extra = model$extra[rows, , drop = FALSE],
    sample_size = model$total_weight * share, dispersion_weights = NULL
  )
  replace(model, names(changes), changes)
}
