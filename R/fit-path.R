# From checked data and settings to a fit.

# A fit that is only predicted from, such as a fold, needs no `details`: the refits and the proxies.
# watch(fit) is given each point as a fit of its own, and returns whether the path should end there.
fit_path <- function(observed, settings, runtime, details = TRUE, watch = NULL) {
  with_problem(observed, settings, runtime, function(design, model) {
    if (!is.null(watch)) {
      design$watch <- function(path) {
        watch(finish_fit(c(path, list(settings = settings)), design, observed, model, NULL))
      }
    }
    path <- solve_with_defaults(design, model, settings, details)
    finish_fit(path, design, observed, model, if (details) runtime)
  })
}

# Calls work(design, model) with what the solver sees: whitened if there is a kinship, and then on a
# basis if there are groups or several responses.
with_problem <- function(observed, settings, runtime, work,
                         model = prepare_model(observed, settings$intercept)) {
  # A cluster's workers scan for plain coefficients only.
  if (!is_plain(settings)) observed$x <- genotypes_of(observed$x) %||% observed$x
  go_on <- function(design, model) {
    if (!needs_basis(settings)) {
      return(work(design, model))
    }
    with_basis(design, model, settings, runtime, function(on_basis) work(on_basis, model))
  }
  with_designs(observed, list(model), list(settings), runtime, function(designs) {
    if (is.null(observed$kinship)) {
      return(go_on(designs[[1]], model))
    }
    with_mixed_model(designs[[1]], model, observed$kinship, settings, runtime, go_on)
  })
}

# Calls work(designs), with one open for each of `models` and its `settings`.
with_designs <- function(observed, models, settings, runtime, work, opened = list()) {
  at <- length(opened) + 1
  if (at > length(models)) {
    return(work(opened))
  }
  go_on <- function(design) {
    with_designs(observed, models, settings, runtime, work, c(opened, design))
  }
  with_design(
    observed$x, models[[at]]$rows, models[[at]]$row_weights, runtime, go_on,
    column_penalty(settings[[at]]), observed$storage
  )
}

# With a `runtime`, the proxies of selected variants are found too.
finish_fit <- function(path, design, observed, model, runtime) {
  design <- design$plain %||% design
  fit <- if (length(path$lambda) > 0) new_fit(path, design, observed, model)
  if (path$stop == "failed") stop(failed_fit(design$failure, fit, path$unreached))
  if (is.null(fit)) abort_unfittable(explain_empty_path(path))
  if (has_genotypes(observed$x)) {
    fit$variants <- describe_variants(fit, observed$x, design, model, runtime)
  }
  if (length(path$relaxed$lambda) > 0) {
    fit$relaxed <- relaxed_fit(fit, path$relaxed, observed, model)
  }
  if (!is.null(design$spec$traffic)) fit$traffic <- design$spec$traffic()
  fit
}

# Solves again while the last path shows that it needs a finer grid, or the default ridge.
solve_with_defaults <- function(design, model, settings, refit) {
  if (settings$grid == "fixed") {
    return(with_default_ridge(solve_path(design, model, settings, refit), design, model, refit))
  }
  pilot <- replace(settings, c("grid", "swaps", "relax"), list("fixed", FALSE, FALSE))
  path <- solve_with_defaults(design, model, pilot, FALSE)
  for (attempt in 1:3) {
    if (length(path$lambda) == 0 || path$stop == "failed") break
    finer <- replace(
      path$settings, c("min_ratio", "swaps", "relax"),
      list(ratio_at_end(path), settings$swaps, settings$relax)
    )
    path <- solve_with_defaults(design, model, finer, refit)
    if (length(path$lambda) >= 0.9 * settings$nlambda) break
  }
  path
}

with_default_ridge <- function(path, design, model, refit) {
  settings <- path$settings
  if (!path$stop %in% c("separation", "saturation") || !is.null(settings$ridge) ||
    settings$penalty$name == "lasso") {
    return(path)
  }
  # The mode under a standard normal prior on each standardized coefficient.
  settings[c("ridge", "separated")] <- list(1 / model$sample_size, TRUE)
  solve_path(design, model, settings, refit)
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

# The columns that `lambda.refit` would select.
refitted_support <- function(path) {
  if (length(path$ebic) == 0) {
    return(integer())
  }
  starts <- path$coefficients$starts[which.min(path$ebic) + 0:1]
  path$coefficients$rows[starts[1] + seq_len(diff(starts))] + 1L
}

solve_path <- function(design, model, settings, refit = FALSE) {
  solve_paths(list(design), list(model), list(settings), refit)[[1]]
}

# Several paths on one storage share their scans.
solve_paths <- function(designs, models, settings, refit = FALSE) {
  jobs <- Map(function(design, model, own) {
    c(
      own[c("alpha", "nlambda", "min_ratio", "lambda", "safeguard", "thresh", "maxit", "dfmax")],
      model[c("extra", "response", "ridge_scale", "sample_size")],
      model[c("dispersion_weights", "least_dispersion")],
      list(
        design = design$pointer, rows = design$rows, watch = design$watch, refit = refit,
        relax = isTRUE(own$relax), ridge = own$ridge %||% 0,
        swaps = own$swaps && own$penalty$name != "lasso",
        has_start = !is.null(own$start), start_columns = own$start$columns,
        start_values = as.double(own$start$values)
      )
    )
  }, designs, models, settings)
  Map(function(path, design, own) {
    c(on_columns(path, design), list(settings = own))
  }, core_paths(jobs), designs, settings)
}
