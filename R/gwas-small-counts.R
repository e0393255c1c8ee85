# Where a variant has few carriers, cases or events, its score is skewed and one Newton step is far
# from the estimate. Within two standard deviations neither matters.

# `tests` from the scores, with better tails and estimates. `null` is the fit without any variant,
# and `inflation` is from call_summary().
with_small_counts <- function(tests, problem, null, inflation, is_mixed) {
  model <- problem$model
  family <- family_entry(model$response$family)
  dispersion <- dispersion_of(model, null, 0)$dispersion
  tail <- tail_of_scores(model, null)
  is_logistic <- all(family$has_cases, !family$is_object, !is_mixed)
  far <- which(abs(tests$statistic) > 2)
  found <- matrix(nrow = 3, by_batch(far, length(model$rows), function(batch) {
    columns <- design_columns(problem$x, batch)
    z <- tests$statistic[batch]
    estimate <- tests$estimate[batch]
    log_p <- if (!is.null(tail)) tail(columns, z) else NA
    own <- rbind(estimate, error = NA, log_p = replace(log_p, is.infinite(log_p), NA))
    reach <- reach_of(columns, model$row_weights)
    large <- which(is_beyond_quadratic(z, estimate, reach))
    if (length(large) == 0) return(own)
    columns[, large] <- called_columns(problem, batch[large], columns[, large, drop = FALSE])
    if (is_logistic) {
      fits <- logistic_fits(problem, null, columns[, large, drop = FALSE])
      errors <- 1 / sqrt(model$total_weight * fits[2, ])
      done <- which(!is_nearly_separated(errors, reach[large]) & !is.na(own[3, large]))
      own[1:2, large[done]] <- rbind(fits[1, done], errors[done])
      large <- setdiff(large, large[done])
    }
    for (at in large) {
      fit <- refit_variant(model, null$eta, columns[, at], reach[at])
      if (is.null(fit)) next
      size <- model$total_weight * fit$share / dispersion
      if (!family$has_cases) size <- size / inflation[batch[at]]
      own[1:2, at] <- if (!is_mixed) {
        c(fit$estimate, 1 / sqrt(size * fit$information))
      } else if (fit$step * sign(z[at]) * sqrt(size * fit$null_information) > 1) {
        # The random effects hold part of the variant's, so only the refit's ratios carry over.
        widening <- sqrt(fit$null_information / fit$information)
        c(estimate[at] * fit$estimate / fit$step, tests$std.error[batch[at]] * widening)
      } else {
        own[1:2, at]
      }
      if (is.na(own[3, at])) own[3, at] <- -log(10) * chi_square_strength(2 * size * fit$gain)
    }
    own
  }))
  known <- !is.na(found[3, ])
  z <- tests$statistic[far]
  z[known] <- -sign(z[known]) * stats::qnorm(found[3, known] - log(2), log.p = TRUE)
  error <- ifelse(is.na(found[2, ]), abs(found[1, ] / z), found[2, ])
  tests[far, ] <- data.frame(found[1, ], error, z, chi_square_strength(z^2))
  tests
}

# The function that gives the logarithms of the scores' p-values, if the family has one.
tail_of_scores <- function(model, null) {
  if (family_entry(model$response$family)$has_cases) {
    saddlepoint_log_p(model, null$eta)
  } else if (is_overdispersed(model, null)) {
    skewed_log_p(model, null)
  }
}

is_overdispersed <- function(model, fit) {
  family <- family_entry(model$response$family)
  !family$is_object && !family$is_linear && dispersion_of(model, fit, 0)$dispersion > 1.5
}

# No table of whole counts without an empty cell gives a log odds ratio a standard `error` over 2.
# Dosages do, if they keep a variant from separating by a hair.
is_nearly_separated <- function(error, reach) error * reach > 3

# Overdispersed counts are more skewed than a scaled Poisson variable. The score's tail is taken
# from the gamma distribution with its skewness, which is estimated from the residuals (Pearson's
# type III).
skewed_log_p <- function(model, null) {
  roots <- sqrt(pmax(null$curvature, 1e-300))
  basis <- orthonormal(roots * model$extra)
  moments <- c(sum(null$residual^2), sum(null$residual^3)) / sum(null$curvature)
  function(columns, z) {
    adjusted <- columns - (basis / roots) %*% crossprod(basis * roots, columns)
    skewness <- moments[2] * colSums(null$curvature * adjusted^3) /
      (moments[1] * colSums(null$curvature * adjusted^2))^1.5
    shape <- 4 / pmax(skewness^2, 1e-8)
    distance <- abs(z) * sqrt(shape)
    add_tails(rbind(
      stats::pgamma(shape + distance, shape, lower.tail = FALSE, log.p = TRUE),
      stats::pgamma(shape - distance, shape, log.p = TRUE)
    ))
  }
}

# The fit of one `column` from the null model's `eta`, on the rows in which it is called: its
# `estimate` and `information`, the `gain` in loss, and the first Newton `step`. Many covariates
# move only along the column's regression on them, which is exact to first order.
refit_variant <- function(model, eta, column, reach) {
  share <- 1
  called <- !is.na(column)
  if (!all(called)) {
    share <- sum(model$response$weights[called])
    model <- model_of_rows(model, called)
    eta <- newton_fit(model$response, eta[called], model$extra)$eta %||% eta[called]
    column <- column[called]
  }
  response <- c(model$response, expected = TRUE)
  others <- model$extra
  if (ncol(others) > 3) {
    curved <- core_hessian(response, eta, cbind(column))
    roots <- sqrt(pmax(core_evaluate(response, eta)$curvature, 0))
    slopes <- solve_ranked(crossprod(roots * others), crossprod(others, curved))
    others <- cbind(others %*% slopes, others[, model$is_intercept])
  }
  columns <- cbind(column, others)
  fit <- newton_fit(response, eta, columns)
  if (is.null(fit)) {
    return(NULL)
  }
  found <- list(
    estimate = fit$beta[1], information = fit$information, gain = fit$gain, share = share,
    step = fit$first$step, null_information = fit$first$information
  )
  error <- 1 / sqrt(model$total_weight * share * max(fit$information, 0))
  if (fit$information < 1e-4 * fit$first$information || is_nearly_separated(error, reach)) {
    firth <- firth_estimate(response, fit, model$total_weight * share)
    found[names(firth)] <- firth
  }
  found
}

# The `table` of the selected `columns`, with Firth's estimate where only a missing call or a dosage
# keeps one from separating the cases. The others are held as they are fitted without it.
with_firth_effects <- function(table, columns, problem) {
  model <- problem$model
  reach <- reach_of(design_columns(problem$x, columns), model$row_weights)
  for (at in which(is_nearly_separated(table$std.error, reach))) {
    eta <- joint_of(problem, model, columns[-at])$eta
    fit <- refit_variant(model, eta, called_columns(problem, columns[at])[, 1], reach[at])
    if (is.null(fit)) next
    error <- 1 / sqrt(model$sample_size * fit$share * fit$information)
    standardized <- table$standardized[at] * fit$estimate / table$estimate[at]
    table[at, c("estimate", "standardized", "std.error", "statistic")] <-
      list(fit$estimate, standardized, error, fit$estimate / error)
  }
  table
}

# A solution with zeros for the columns that the others explain.
solve_ranked <- function(matrix, right) {
  solution <- qr.coef(qr(matrix, tol = 1e-12), right)
  replace(solution, is.na(solution), 0)
}

# Newton's method on a few `columns`. The first has the `information` that the others leave it, and
# moves the linear predictor in the `direction` in which they follow it. NULL if it has none.
newton_fit <- function(response, eta, columns) {
  at <- core_evaluate(response, eta)
  fit <- list(beta = numeric(ncol(columns)), gain = 0)
  for (iteration in seq_len(if (ncol(columns) > 0) 30 else 0)) {
    hessian <- crossprod(columns, core_hessian(response, eta, columns))
    if (!all(is.finite(hessian))) break
    follow <- c(1, if (ncol(columns) > 1) -solve_ranked(hessian[-1, -1], hessian[-1, 1]))
    gradient <- drop(crossprod(columns, at$residual))
    step <- solve_ranked(hessian, gradient)
    fit$information <- sum(follow * hessian[, 1])
    fit$first <- fit$first %||% list(step = step[1], information = fit$information)
    fit$follow <- follow
    if (sum(step * gradient) < 1e-9 / length(eta)) break
    move <- drop(columns %*% step)
    # From far away, Newton's method overshoots.
    for (length in min(1, 3 / max(abs(move))) / 2^(0:20)) {
      trial <- core_evaluate(response, eta + length * move)
      if (isTRUE(trial$loss < at$loss)) break
    }
    if (!isTRUE(trial$loss < at$loss)) break
    fit[c("beta", "gain")] <- list(fit$beta + length * step, fit$gain + at$loss - trial$loss)
    eta <- eta + length * move
    at <- trial
  }
  if (isTRUE(fit$first$information > 0)) {
    c(fit, list(eta = eta, direction = columns %*% fit$follow))
  }
}

# Where a variant separates, the likelihood has no maximum. Firth's (1993) estimate maximizes
#   log L(b) + log I(b) / 2,
# here along the `direction` of the `fit`, for `size` observations.
firth_estimate <- function(response, fit, size) {
  eta_at <- function(b) fit$eta + drop(fit$direction) * (b - fit$beta[1])
  information <- function(b) sum(fit$direction * core_hessian(response, eta_at(b), fit$direction))
  criterion <- function(b) {
    size * core_evaluate(response, eta_at(b))$loss - log(max(information(b), 1e-300)) / 2
  }
  best <- stats::optimize(criterion, sort(c(0, fit$beta[1])) + c(-1e-3, 1e-3), tol = 1e-3)$minimum
  list(estimate = best, information = information(best))
}
