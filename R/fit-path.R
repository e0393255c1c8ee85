# From checked data and settings to a fit.

# Without `details`, a fit lacks `lambda.refit` and its variants' proxies.
fit_path <- function(observed, settings, runtime, details = TRUE) {
  problem <- open_problem(observed, settings, runtime)
  on.exit(close_problem(problem))
  finish_fit(solve_with_defaults(problem, settings, details), problem, details)
}

finish_fit <- function(path, problem, proxies) {
  fit <- if (length(path$lambda) > 0) new_fit(path, problem)
  if (path$stop == "failed") stop(failed_fit(problem$x$failure, fit, path$unreached))
  if (is.null(fit)) abort_unfittable(explain_empty_path(path))
  if (!is.null(panel_of(problem$observed$x))) {
    fit$variants <- describe_variants(fit, problem, proxies && has_genotypes(problem$observed$x))
  }
  if (length(path$relaxed$lambda) > 0) fit$relaxed <- relaxed_fit(fit, path$relaxed, problem)
  if (!is.null(problem$x$spec$traffic)) fit$traffic <- problem$x$spec$traffic()
  fit
}

# Solves again while the last path shows that it needs a finer grid, or the default ridge.
solve_with_defaults <- function(problem, settings, refit) {
  if (settings$grid == "fixed") {
    path <- or_empty_model(solve_path(problem, settings, refit), problem, refit)
    return(with_default_ridge(path, problem, refit))
  }
  pilot <- replace(settings, c("grid", "swaps", "relax"), list("fixed", FALSE, FALSE))
  path <- solve_with_defaults(problem, pilot, FALSE)
  for (attempt in 1:3) {
    if (length(path$lambda) == 0 || path$stop == "failed") break
    finer <- replace(
      path$settings, c("min_ratio", "swaps", "relax"),
      list(ratio_at_end(path), settings$swaps, settings$relax)
    )
    path <- solve_with_defaults(problem, finer, refit)
    if (length(path$lambda) >= 0.9 * settings$nlambda) break
  }
  path
}

# Where limits keep every column out there is no grid, and the empty model holds at any lambda.
or_empty_model <- function(path, problem, refit) {
  settings <- path$settings
  if (length(path$lambda) > 0 || path$stop != "completed" || is.null(settings$limits)) {
    return(path)
  }
  # No standardized column has a larger gradient under least squares.
  gradient <- sqrt(2 * problem$model$null_loss) / entry_threshold(settings$penalty, 1)
  settings$lambda <- gradient^(1 / threshold_power(settings$penalty))
  solve_path(problem, settings, refit)
}

with_default_ridge <- function(path, problem, refit) {
  settings <- path$settings
  if (!path$stop %in% c("separation", "saturation") || !is.null(settings$ridge) ||
    settings$penalty$name == "lasso") {
    return(path)
  }
  most <- widened_size(length(problem$model$rows), settings)
  # The mode under a standard normal prior on each standardized coefficient.
  settings[c("ridge", "separated")] <- list(1 / problem$model$sample_size, TRUE)
  # It is to bound the coefficients, not to let in more variables than the rows can tell apart.
  settings$dfmax <- as.integer(min(settings$dfmax, most))
  solve_path(problem, settings, refit)
}

# The `lambda.min.ratio` at which `path` ends. Between two points, the model grows geometrically.
ratio_at_end <- function(path) {
  settings <- path$settings
  if (path$stop == "completed") {
    return(settings$min_ratio)
  }
  steps <- length(path$lambda) - 1
  sizes <- log1p(c(diff(path$coefficients$starts)[steps + 1], settings$dfmax, path$next_size))
  beyond <- if (path$stop == "dfmax") (sizes[2] - sizes[1]) / (sizes[3] - sizes[1]) else 0
  settings$min_ratio^(max(steps + beyond, 0.1) / (settings$nlambda - 1))
}
