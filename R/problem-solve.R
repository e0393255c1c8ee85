# Handing problems to the core. A path comes back with its coefficients on the columns of `x`.

# With `refit`, it has the EBIC of each model's unpenalized fit.
solve_path <- function(problem, settings = problem$settings, refit = FALSE) {
  problem$settings <- settings
  solve_paths(list(problem), refit)[[1]]
}

# Several problems on one storage share their passes over it.
solve_paths <- function(problems, refit = FALSE) {
  paths <- core_paths(lapply(problems, core_job, refit))
  for (at in seq_along(paths)) paths[[at]] <- as_path(paths[[at]], problems[[at]])
  paths
}

as_path <- function(found, problem) {
  excess <- problem$model$excess
  if (!is.null(excess)) {
    for (name in c("loss", "null_loss")) found[[name]] <- found[[name]] - excess
    if (!is.null(found$relaxed)) found$relaxed$loss <- found$relaxed$loss - excess
  }
  c(on_columns(found, problem$basis), list(settings = problem$settings))
}

core_job <- function(problem, refit) {
  settings <- problem$settings
  start <- settings$start
  if (!is.null(start) && !is.null(problem$basis)) start <- start_on_basis(start, problem$basis)
  c(
    settings[c("alpha", "nlambda", "min_ratio", "lambda", "safeguard", "thresh", "maxit", "dfmax")],
    problem$model[c("extra", "response", "ridge_scale", "sample_size")],
    problem$model[c("dispersion_weights", "least_dispersion")],
    if (!is.null(problem$model$contrasts)) problem$model["contrasts"],
    list(
      design = problem$design$pointer, rows = problem$design$rows, watch = problem$watch,
      known_variance = problem$model$known_variance %||% 0,
      refit = refit, relax = isTRUE(settings$relax), ridge = settings$ridge %||% 0,
      swaps = uses_swaps(settings), has_start = !is.null(start), start_columns = start$columns,
      start_values = as.double(start$values)
    )
  )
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
  if (length(path$ebic) == 0) {
    return(integer())
  }
  starts <- path$coefficients$starts[which.min(path$ebic) + 0:1]
  path$coefficients$rows[starts[1] + seq_len(diff(starts))] + 1L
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
