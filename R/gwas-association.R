# Tests of one column at a time.

column_tests <- function(observed, runtime, mixed, wald) {
  if (!wald && is.null(mixed) && !family_entry(observed$family)$has_cases) {
    return(marginal_tests(observed, runtime, dropped = TRUE))
  }
  problem <- open_problem(observed, list(intercept = TRUE), runtime, solver = FALSE)
  on.exit(close_problem(problem))
  if (wald) {
    return(wald_tests(problem))
  }
  tests <- if (is.null(mixed)) marginal_tests(observed, runtime) else kinship_tests(problem, mixed)
  if (!family_entry(observed$family)$has_cases) {
    return(tests)
  }
  with_saddlepoint(tests, problem, mixed$eta %||% null_model(problem$model, runtime)$eta)
}

# A chromosome that is to be left out of the kinship goes to one worker whole.
tests_on_workers <- function(observed, mixed, wald) {
  x <- observed$x
  columns <- seq_len(ncol(x))
  if (!is.null(observed$kinship$chromosomes)) {
    columns <- stats::ave(columns, chromosomes_of(x$genotypes), FUN = stats::median)
  }
  owners <- factor(owner_of(x, columns), seq_along(x$cluster))
  shares <- split(seq_len(ncol(x)), owners)
  # What there is to say about the model is said here, where the user sees it.
  prepare_model(observed, TRUE)
  observed$said <- NULL
  tables <- exchange(x, new_traffic(), "worker_tests", function(worker) {
    observed$x <- x$genotypes[, shares[[worker]]]
    list(observed, x$threads, mixed, wald)
  })
  do.call(rbind, tables)[order(unlist(shares)), ]
}

worker_tests <- function(observed, threads, mixed, wald) {
  if (ncol(observed$x) > 0) column_tests(observed, runtime_settings(threads), mixed, wald)
}

# A table of each column's `estimate`, `std.error`, `statistic` and `log10p`, which is minus the
# logarithm of the p-value. Missing calls count as their variant's mean, unless the trait is
# gaussian and they are to be `dropped`.
marginal_tests <- function(observed, runtime, dropped = FALSE) {
  model <- prepare_model(observed, intercept = TRUE)
  family <- family_entry(observed$family)
  null <- null_model(model, runtime)
  weights <- null$curvature / sum(null$curvature)
  kept <- weights > 0
  roots <- sqrt(weights[kept])
  basis <- cbind(
    orthonormal(roots * cbind(1, model$extra)[kept, , drop = FALSE]), null$residual[kept] / roots
  )
  # The columns are summarized under the curvature, not under the weights of the problem.
  design <- open_design(observed$x, model$rows[kept], weights[kept], runtime)
  on.exit(close_design(design))
  sums <- column_sums(
    design, roots, basis, dropped && family$is_linear && has_genotypes(observed$x)
  )
  if (family$is_linear) {
    return(t_tests(sums))
  }
  dispersion <- if (family$is_object) dispersion_of(model, null, 0)$dispersion else 1
  score_tests(sums, sum(null$curvature), model$total_weight / dispersion)
}

# The last column of `basis` is the residual, and the others span the covariates.
column_sums <- function(design, roots, basis, dropped) {
  products <- design_cross(design, roots * basis)
  variance <- core_moments(design$pointer, NULL)$deviation^2
  last <- ncol(basis)
  if (!dropped || anyDuplicated(design$rows)) {
    return(list(
      variance = variance, xx = variance - rowSums(products[, -last, drop = FALSE]^2),
      xy = products[, last], yy = sum(basis[, last]^2), df = nrow(basis) - last
    ))
  }
  called <- core_called_sums(design$pointer, in_stored_rows(design, basis), t(products))
  list(
    variance = variance, xx = called[1, ], xy = called[2, ], yy = called[3, ],
    df = nrow(basis) - last - called[4, ]
  )
}

# `sums` has each column's `variance`, and once it and the response are freed of the covariates,
# their sums of squares and products `xx`, `xy` and `yy`, with `df` degrees of freedom.
# A column that the covariates explain cannot be tested.
testable <- function(sums) {
  ifelse(sums$xx > 1e-10 * sums$variance & sums$variance > 0 & sums$df > 0, sums$xx, NA)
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
with_saddlepoint <- function(tests, problem, eta) {
  model <- problem$model
  mu <- stats::plogis(eta + model$response$offset)
  counts <- model$response$weights * model$total_weight
  roots <- sqrt(pmax(counts * mu * (1 - mu), 1e-300))
  basis <- orthonormal(roots * model$extra)
  far <- which(abs(tests$statistic) > 2)
  log_p <- by_batch(far, length(mu), function(batch) {
    columns <- design_columns(problem$x, batch)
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
wald_tests <- function(problem) {
  model <- problem$model
  x <- problem$observed$x
  values <- vapply(seq_len(ncol(x)), function(j) {
    called <- if (has_genotypes(x)) called_samples(x[model$rows, j], problem$runtime) else TRUE
    own <- model_of_rows(model, called)
    column <- design_columns(problem$x, j)[called, , drop = FALSE]
    fit <- if (length(own$rows) > ncol(own$extra) + 1) joint_fit(own, column, problem$runtime, 0)
    c(fit$beta %||% NA, sqrt(fit$dispersion * fit$inverse[1] / own$sample_size), NA)[1:2]
  }, numeric(2))
  test_table(values[1, ], values[2, ])
}

called_samples <- function(variant, runtime) {
  read <- function(spec, runtime) core_bed_values(spec, variant$rows, runtime)
  which(!is.na(read_bed(variant, read, runtime)))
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
