# Scores of held-out predictions, defined as in cv.glmnet() so that the two can be compared.

check_measure <- function(measure, family) {
  offered <- family_entry(family)$measures
  measure <- check_choice(measure, "type.measure", c("default", offered))
  if (measure == "default") measure <- offered[1]
  if (is_concordance(measure) && !requireNamespace("survival", quietly = TRUE)) {
    abort("`type.measure` \"", measure, "\" needs the survival package.")
  }
  measure
}

is_concordance <- function(measure) measure %in% c("auc", "C")

# The first of the best scores.
best_measured <- function(values, measure) {
  loss <- if (is_concordance(measure)) -values else values
  which(loss <= min(loss) + 1e-10 * abs(min(loss)))[1]
}

# The positions of that, and of the first score within a standard error of it.
best_and_simplest <- function(values, errors, measure) {
  best <- best_measured(values, measure)
  c(min = best, "1se" = min(which(abs(values - values[best]) <= errors[best])))
}

# Concordances and a fold's own partial likelihood compare rows, so a small fold may not have them.
choose_measuring <- function(measure, grouped, observed, folds) {
  lacking <- (is_concordance(measure) || family_entry(observed$family)$has_times) &&
    !all(vapply(folds, function(fold) has_ranked_pair(observed, fold$rows), logical(1)))
  if (lacking && measure == "deviance" && !grouped) {
    warn("A fold is too small for a partial likelihood of its own. Using `grouped = TRUE`.")
    grouped <- TRUE
  }
  list(measure = measure, grouped = grouped, pooled = lacking && is_concordance(measure))
}

has_ranked_pair <- function(observed, rows) {
  event <- observed$y[rows] == 1
  if (is.null(observed$time)) {
    return(any(event) && !all(event))
  }
  strata <- split(seq_along(rows), observed$strata[rows] %||% 1)
  any(vapply(strata, function(own) {
    time <- observed$time[rows][own]
    deaths <- sort(time[event[own]])
    # How many events come after a row's start, and before it leaves or as it is censored.
    before <- ifelse(
      event[own], findInterval(time, deaths, left.open = TRUE), findInterval(time, deaths)
    )
    any(before > findInterval(observed$start[rows][own] %||% -Inf, deaths))
  }, logical(1)))
}

measure_name <- function(measure, family) {
  c(
    mse = "Mean-Squared Error", mae = "Mean Absolute Error", class = "Misclassification Error",
    auc = "AUC", C = "C-index", deviance = family_entry(family)$deviance_name,
    unexplained = "1 - R-squared"
  )[measure]
}

row_losses <- function(measure, family, y, link) {
  if (!is.matrix(y)) {
    return(cell_losses(measure, family, y, link))
  }
  over_lambdas(link, function(own) {
    if (measure == "class") {
      return(1 - y[cbind(seq_len(nrow(y)), max.col(own, "first"))])
    }
    rowSums(cell_losses(measure, family, y, own))
  })
}

cell_losses <- function(measure, family, y, link) {
  family <- family_entry(family)
  predicted <- replace(link, TRUE, suppressWarnings(family$mean(link)))
  switch(measure,
    deviance = family$deviance(y, link, predicted),
    mse = family$error_copies * (y - predicted)^2,
    mae = family$error_copies * abs(y - predicted),
    class = ifelse(predicted > 0.5, 1 - y, y)
  )
}

# A column for each lambda, with the concordance and its standard error.
concordances <- function(observed, rows, link) {
  is_cox <- family_entry(observed$family)$has_times
  outcome <- if (is_cox) as_surv(with_ranked_times(observed), rows) else observed$y[rows]
  strata <- as.integer(observed$strata[rows] %||% rep(1L, length(rows)))
  apply(unname(link[rows, , drop = FALSE]), 2, function(score) {
    if (anyNA(score)) {
      return(c(NA_real_, NA_real_))
    }
    # With `std.err = FALSE`, concordancefit() fails on strata and corrupts memory on start times.
    found <- survival::concordancefit(
      outcome, score, strata, weights = observed$weights[rows], reverse = is_cox
    )
    c(found$concordance, sqrt(found$var))
  })
}

# concordancefit() lays many strata end to end, which needs times that are positive and not tiny.
with_ranked_times <- function(observed) {
  times <- sort(unique(c(observed$start, observed$time)))
  observed$time <- match(observed$time, times)
  if (!is.null(observed$start)) observed$start <- match(observed$start, times)
  observed
}

# The folds' models differ in their level, which says nothing of how they rank rows.
pooled_concordance <- function(observed, link, folds) {
  for (fold in folds) {
    link[fold$rows, ] <- round(link[fold$rows, ] - rep(fold$center, each = length(fold$rows)), 10)
  }
  found <- concordances(observed, which(observed$weights > 0), link)
  list(mean = found[1, ], error = found[2, ])
}

# `link` covers the rows of positive weight and leaves out the offset.
cox_fold_deviance <- function(observed, held_out, link, grouped) {
  used <- which(observed$weights > 0)
  deviance_of <- function(rows) {
    own <- link[match(rows, used), , drop = FALSE]
    2 * sum(observed$weights[rows]) * core_losses(response_of(observed, rows), own)
  }
  if (grouped) deviance_of(used) - deviance_of(setdiff(used, held_out)) else deviance_of(held_out)
}

# The `mean` score at each lambda, and its standard `error`.
measure_folds <- function(measuring, observed, link, folds) {
  if (measuring$pooled) {
    return(pooled_concordance(observed, link, folds))
  }
  weights <- observed$weights
  fold_totals <- function(values) vapply(folds, function(fold) sum(values[fold$rows]), numeric(1))
  by_fold <- function(score) do.call(rbind, lapply(folds, score))
  if (is_concordance(measuring$measure)) {
    values <- by_fold(function(fold) concordances(observed, fold$rows, link)[1, ])
    return(average_measures(values, fold_totals(weights)))
  }
  if (family_entry(observed$family)$has_times) {
    deviances <- by_fold(function(fold) fold$deviance)
    return(average_measures(deviances / fold_totals(weights), fold_totals(weights)))
  }
  losses <- row_losses(measuring$measure, observed$family, observed$y, link)
  if (!measuring$grouped || sum(weights > 0) < 3 * length(folds)) {
    return(average_measures(losses, weights))
  }
  sums <- by_fold(function(fold) colSums(weights[fold$rows] * losses[fold$rows, , drop = FALSE]))
  average_measures(sums / fold_totals(weights), fold_totals(weights))
}

average_measures <- function(values, weights) {
  values <- unname(values[weights > 0, , drop = FALSE])
  weights <- weights[weights > 0] / sum(weights)
  mean <- colSums(weights * values)
  variance <- colSums(weights * (values - rep(mean, each = nrow(values)))^2)
  list(mean = mean, error = sqrt(variance / (nrow(values) - 1)))
}
