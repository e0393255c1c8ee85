# Handing problems to the core. A path comes back with its coefficients on the columns of `x`.

# `problem` with these `settings`, and their path open on its design. Nothing is solved yet. A path
# that is not `thorough` is only for a score: it has fewer digits, and skips the unlikely jumps.
open_path <- function(problem, settings = problem$settings, thorough = TRUE) {
  problem$settings <- settings
  core_open_path(problem$design$pointer, core_job(problem, thorough))
  problem
}

# `problem`, whose open path may now go on to models of `dfmax` variables.
raise_dfmax <- function(problem, dfmax) {
  problem$settings$dfmax <- as.integer(dfmax)
  core_raise_dfmax(problem$design$pointer, problem$settings$dfmax)
  problem
}

# For each open path, its points after the `done` first, up to its `count`. Those that go `together`
# share their passes over one storage.
advance_paths <- function(problems, done, count, together = FALSE) {
  pointers <- lapply(problems, function(problem) problem$design$pointer)
  Map(as_path, core_advance(pointers, done, count, together), problems)
}

advance_path <- function(problem, done, count) advance_paths(list(problem), done, count)[[1]]

# The first `count` points of an open path. With `refit`, it has the EBIC of each model's
# unpenalized fit.
finish_path <- function(problem, count = capacity$lambdas, refit = FALSE) {
  relax <- isTRUE(problem$settings$relax)
  as_path(core_finish(problem$design$pointer, count, refit, relax), problem)
}

solve_path <- function(problem, settings = problem$settings, refit = FALSE) {
  finish_path(open_path(problem, settings), refit = refit)
}

sizes_along <- function(path) diff(path$coefficients$starts)

as_path <- function(found, problem) {
  excess <- problem$model$excess
  if (!is.null(excess)) {
    losses <- intersect(c("loss", "null_loss"), names(found))
    found[losses] <- lapply(found[losses], `-`, excess)
    if (!is.null(found$relaxed)) found$relaxed$loss <- found$relaxed$loss - excess
  }
  c(on_columns(found, problem$basis), list(settings = problem$settings))
}

core_job <- function(problem, thorough) {
  settings <- problem$settings
  thresh <- thresh_of(problem, thorough)
  start <- settings$start
  if (!is.null(start) && !is.null(problem$basis)) start <- start_on_basis(start, problem$basis)
  c(
    settings[c("alpha", "nlambda", "min_ratio", "lambda", "safeguard", "maxit", "dfmax")],
    problem$model[c("extra", "response", "ridge_scale", "sample_size")],
    problem$model[c("dispersion_weights", "least_dispersion")],
    if (!is.null(problem$model$contrasts)) problem$model["contrasts"],
    list(
      rows = problem$design$rows, known_variance = problem$model$known_variance %||% 0,
      thresh = thresh[["gram"]], swept_thresh = thresh[["swept"]], thorough = thorough,
      ridge = settings$ridge %||% 0,
      adaptive = identical(settings$grid, "adaptive") && length(settings$lambda) == 0,
      swaps = uses_swaps(settings), has_start = !is.null(start), start_columns = start$columns,
      start_values = as.double(start$values)
    )
  )
}

# Newton's step on a Gram matrix gives the last digits for little, and under least squares for
# nothing. Sweeps pay for each. A score shows no difference from a fit within 1e-2 of optimal.
thresh_of <- function(problem, thorough) {
  settings <- problem$settings
  if (!is.null(settings$thresh)) {
    return(c(gram = settings$thresh, swept = settings$thresh))
  }
  if (thorough) {
    return(c(gram = 1e-9, swept = 1e-3))
  }
  is_free <- family_entry(problem$model$response$family)$is_linear && is.null(settings$groups)
  c(gram = if (is_free) 1e-9 else 1e-2, swept = 1e-2)
}

# The settings of a path that the package solves for its own use.
inner_settings <- function(penalty, ...) {
  settings <- list(
    penalty = penalty_spec(penalty, NULL), alpha = 1, nlambda = 100L, min_ratio = 1e-4,
    lambda = numeric(), safeguard = TRUE, swaps = FALSE, maxit = 500L, intercept = TRUE,
    standardize = TRUE
  )
  replace(settings, names(list(...)), list(...))
}

# The columns that `lambda.refit` would select.
refitted_support <- function(path) {
  if (length(path$ebic) == 0) integer() else point_of(path, which.min(path$ebic))$columns
}

# The selected `columns` of a point, and their `values`.
point_of <- function(path, at) {
  found <- path$coefficients
  own <- found$starts[at] + seq_len(found$starts[at + 1] - found$starts[at])
  list(columns = found$rows[own] + 1L, values = found$values[own])
}

# The model with the intercept, the covariates and the centred `columns` unpenalized, but for a
# `ridge` on the last: its loss and derivatives, `eta` and the columns' `beta`. NULL if they
# separate the response.
unpenalized_fit <- function(model, columns, runtime, ridge = 0) {
  if (ncol(columns) == 0) columns <- matrix(0, nrow(columns), 1)
  settings <- inner_settings(
    "lasso", nlambda = 1L, lambda = 0, thresh = 1e-12, dfmax = ncol(columns), intercept = FALSE,
    ridge = ridge
  )
  design <- open_design(
    columns, seq_along(model$rows), model$response$weights, runtime, column_penalty(settings)
  )
  on.exit(close_design(design))
  found <- solve_path(list(model = model, design = design), settings)$coefficients
  if (ncol(found$extra) == 0) {
    return(NULL)
  }
  beta <- replace(numeric(ncol(columns)), found$rows + 1, found$values)
  eta <- drop(model$extra %*% found$extra + columns %*% beta)
  c(core_evaluate(c(model$response, expected = TRUE), eta), list(
    eta = eta, beta = beta, extra = drop(found$extra)
  ))
}

null_model <- function(model, runtime) {
  unpenalized_fit(model, matrix(0, length(model$rows), 0), runtime) %||%
    abort("The covariates alone separate or saturate `y`. Leave some of them out.")
}
