# Cross-validation without samples. The statistics of K equal parts of a study are those of the
# whole plus normal noise that sums to zero over the parts (Zhao et al. 2021, PUMAS). In the rows of
# the design that noise is independent.

# `arguments` are those of updasc(), and `given` names the ones that the call has.
cv_sumstats <- function(observed, arguments, given, nfolds, parallel, trace, call) {
  s <- observed$x
  idle <- intersect(given, c("type.measure", "foldid", "alignment", "grouped", "keep", "gamma"))
  if (length(idle) > 0) abort("Summary statistics have no use for `", idle[1], "`.")
  nfolds <- check_count(if ("nfolds" %in% given) nfolds else 5, "nfolds", lower = 3, upper = 100)
  # Many weak effects want a ridge. This `alpha` gives one as large as the threshold's z-score.
  defaults <- list(
    penalty = "lasso", alpha = c(1, signif(1 / sqrt(s$n), 1)), nlambda = 50, thresh = 1e-4
  )
  list2env(defaults[!names(defaults) %in% given], arguments)
  is_default_size <- is.null(arguments$dfmax)
  candidates <- lapply(candidate_settings(arguments, observed), function(settings) {
    if (is_default_size) settings$dfmax <- as.integer(min(ncol(s), largest_size(settings)))
    settings
  })
  check_combination(
    observed, candidates, cv.updasc = TRUE, split_sumstats = TRUE,
    kinship = asks_for_kinship(arguments$kinship), futures = check_flag(parallel, "parallel")
  )
  noise <- matrix(stats::rnorm(ncol(s) * nfolds), ncol(s))
  noise <- (noise - rowMeans(noise)) * s$sd * sqrt(nfolds * ncol(s) / s$n)
  results <- with_progress(check_flag(trace, "trace.it"), function(report) {
    lapply(seq_along(candidates), function(k) {
      problem <- open_problem(observed, candidates[[k]], runtime_settings(arguments$threads))
      on.exit(close_problem(problem))
      validate_splits(problem, noise, call, function(done) {
        report((k - 1 + done) / length(candidates))
      })
    })
  })
  chosen_cv(results, "unexplained")
}

validate_splits <- function(problem, noise, call, report) {
  settings <- problem$settings
  if (length(settings$lambda) == 0) {
    first <- solve_path(problem, replace(settings, "dfmax", sum(settings$factors == 0)))
    settings$lambda <- c(first$lambda, first$unreached)
    if (length(settings$lambda) == 0) abort_unfittable(explain_empty_path(first))
    # One part shows how far the others need go.
    pilot <- split_scores(problem, settings, noise[, 1], ncol(noise), is_overfitted)
    settings$lambda <- settings$lambda[seq_len(max(length(pilot), 1))]
  } else {
    pilot <- split_scores(problem, settings, noise[, 1], ncol(noise))
  }
  scores <- c(list(pilot), lapply(seq_len(ncol(noise))[-1], function(part) {
    report(part / (ncol(noise) + 1))
    split_scores(problem, settings, noise[, part], ncol(noise))
  }))
  fit <- finish_fit(solve_path(problem, settings, TRUE), problem, FALSE)
  fit[c("call", "settings", "unreached")] <- list(call, problem$settings, 0L)
  steps <- seq_len(min(lengths(scores), length(fit$lambda)))
  if (length(steps) == 0) abort("No lambda could be fitted to all parts. Try a larger `dfmax`.")
  scores <- matrix(vapply(scores, `[`, numeric(length(steps)), steps), length(steps))
  # The square of the mean has less of the parts' noise in it than the mean of the squares.
  means <- rowMeans(scores)
  measured <- list(
    mean = 1 - means * abs(means), error = 2 * abs(means) * apply(scores, 1, stats::sd) / sqrt(ncol(scores))
  )
  cv <- cv_result(fit, measured, steps, "unexplained", FALSE)
  is_capped <- length(problem$settings$lambda) == 0 && cv$index[1] == length(steps)
  list(cv = structure(cv, class = "cv.updasc"), problems = if (is_capped) {
    "The score is still improving where the path ends. Give `lambda` or a larger `dfmax`."
  })
}

# The correlation of each model's prediction with the trait in the part that is held out, until
# is_enough(correlations, sizes).
split_scores <- function(problem, settings, noise, parts, is_enough = function(...) FALSE) {
  y <- problem$model$response$y
  problem$model <- sumstats_model(problem$observed, y - noise / (parts - 1))
  scores <- numeric()
  sizes <- numeric()
  problem$watch <- function(point) {
    found <- on_columns(point, problem$basis)$coefficients
    link <- design_combine(problem$x, found$rows + 1L, cbind(found$values))
    spread <- sqrt(mean(link^2)) * problem$observed$x$sd
    scores <<- c(scores, if (spread > 0) mean(link * (y + noise)) / spread else 0)
    sizes <<- c(sizes, length(found$values))
    is_enough(scores, sizes)
  }
  # A score needs few digits.
  solve_path(problem, replace(settings, c("start", "thresh"), list(NULL, max(settings$thresh, 1e-2))))
  scores
}

is_overfitted <- function(scores, sizes) {
  best <- which.max(scores)
  length(scores) >= best + 3 && sizes[length(sizes)] > 1.5 * sizes[best] + 200
}
