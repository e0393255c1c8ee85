# Scores of held-out predictions, defined as in cv.glmnet() so that the two can be compared.

check_measure <- function(measure, family) {
  offered <- families[[family]]$measures
  measure <- check_choice(measure, "type.measure", c("default", offered))
  if (measure == "default") measure <- offered[1]
  if (is_concordance(measure) && !requireNamespace("survival", quietly = TRUE)) {
    abort("`type.measure` \"", measure, "\" needs the survival package.")
  }
  measure
}

is_concordance <- function(measure) measure %in% c("auc", "C")

# The first of the best scores.
best_score <- function(scores, measure) {
  loss <- if (is_concordance(measure)) -scores else scores
  which(loss <= min(loss) + 1e-10 * abs(min(loss)))[1]
}

# Concordances and a fold's own partial likelihood compare rows, so a small fold may not have them.
choose_scoring <- function(measure, grouped, observed, folds) {
  lacking <- (is_concordance(measure) || observed$family == "cox") &&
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
  time <- observed$time[rows]
  first <- min(time[event], Inf)
  any(time > first | time == first & !event)
}

measure_name <- function(measure, family) {
  deviances <- c(
    gaussian = "Mean-Squared Error", binomial = "Binomial Deviance", poisson = "Poisson Deviance",
    cox = "Partial Likelihood Deviance"
  )
  c(
    mse = "Mean-Squared Error", mae = "Mean Absolute Error", class = "Misclassification Error",
    auc = "AUC", C = "C-index", deviance = deviances[[family]]
  )[measure]
}

row_losses <- function(measure, family, y, link) {
  predicted <- families[[family]]$mean(link)
  # A binomial error is counted once for each class.
  classes <- if (family == "binomial") 2 else 1
  switch(if (measure == "deviance") family else measure,
    gaussian = ,
    mse = classes * (y - predicted)^2,
    mae = classes * abs(y - predicted),
    class = ((link > 0) != y) + 0,
    binomial = -2 * log(pmin(pmax(stats::plogis((2 * y - 1) * link), 1e-5), 1 - 1e-5)),
    poisson = 2 * (y * (log(y + (y == 0)) - link) - y + predicted)
  )
}

# A column for each lambda, with the concordance and, if asked for, its standard error.
concordances <- function(observed, rows, link, with_error = FALSE) {
  outcome <- observed$y[rows]
  is_cox <- observed$family == "cox"
  if (is_cox) outcome <- survival::Surv(observed$time[rows], outcome)
  apply(unname(link[rows, , drop = FALSE]), 2, function(score) {
    found <- survival::concordancefit(
      outcome, score,
      weights = observed$weights[rows], reverse = is_cox, std.err = with_error
    )
    c(found$concordance, if (with_error) sqrt(found$var) else NA)
  })
}

# The folds' models differ in their level, which says nothing of how they rank rows.
pooled_concordance <- function(observed, link, folds) {
  for (fold in folds) {
    link[fold$rows, ] <- round(link[fold$rows, ] - rep(fold$center, each = length(fold$rows)), 10)
  }
  found <- concordances(observed, which(observed$weights > 0), link, with_error = TRUE)
  list(mean = found[1, ], error = found[2, ])
}

# `link` covers the rows of positive weight and leaves out the offset. As in glmnet, each set of
# rows has its weights rescaled to mean 1.
cox_fold_deviance <- function(observed, held_out, link, grouped) {
  used <- which(observed$weights > 0)
  deviance_of <- function(rows) {
    response <- response_of(observed, rows)
    own <- link[match(rows, used), , drop = FALSE]
    2 * length(rows) * apply(own, 2, function(eta) core_evaluate(response, eta)$loss)
  }
  if (grouped) deviance_of(used) - deviance_of(setdiff(used, held_out)) else deviance_of(held_out)
}

# The `mean` score at each lambda, and its standard `error`.
score_folds <- function(scoring, observed, link, folds) {
  if (scoring$pooled) {
    return(pooled_concordance(observed, link, folds))
  }
  weights <- observed$weights
  fold_totals <- function(values) vapply(folds, function(fold) sum(values[fold$rows]), numeric(1))
  by_fold <- function(score) do.call(rbind, lapply(folds, score))
  if (is_concordance(scoring$measure)) {
    scores <- by_fold(function(fold) concordances(observed, fold$rows, link)[1, ])
    return(average_scores(scores, fold_totals(weights)))
  }
  if (observed$family == "cox") {
    events <- fold_totals(weights * observed$y)
    deviances <- by_fold(function(fold) fold$deviance)
    # A fold without events still adds to the risk sets, and so to the deviance per event.
    shared <- colSums(deviances[events == 0, , drop = FALSE]) / sum(events)
    return(average_scores(deviances / events + rep(shared, each = length(folds)), events))
  }
  losses <- row_losses(scoring$measure, observed$family, observed$y, link)
  if (!scoring$grouped || sum(weights > 0) < 3 * length(folds)) {
    return(average_scores(losses, weights))
  }
  sums <- by_fold(function(fold) colSums(weights[fold$rows] * losses[fold$rows, , drop = FALSE]))
  average_scores(sums / fold_totals(weights), fold_totals(weights))
}

average_scores <- function(scores, weights) {
  scores <- unname(scores[weights > 0, , drop = FALSE])
  weights <- weights[weights > 0] / sum(weights)
  mean <- colSums(weights * scores)
  variance <- colSums(weights * (scores - rep(mean, each = nrow(scores)))^2)
  list(mean = mean, error = sqrt(variance / (nrow(scores) - 1)))
}
