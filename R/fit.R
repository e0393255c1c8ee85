# A solved path as the object that users see, and what is said about it.

new_fit <- function(path, design, observed, model) {
  settings <- path$settings
  settings$mixed <- model$mixed
  p <- ncol(observed$x)
  steps <- sprintf("s%d", seq_along(path$lambda) - 1L)
  found <- path$coefficients
  beta <- sparse_columns(
    found$rows, found$starts, found$values, p,
    list(colnames(observed$x) %||% core_default_names(p), steps)
  )
  columns <- found$ever_selected
  active <- c(list(columns = columns), core_moments(design$pointer, columns))
  basis <- model$covariates
  covariates <- basis$from_basis %*% found$extra[seq_len(ncol(basis$values)), , drop = FALSE]
  dimnames(covariates) <- list(colnames(observed$covariates), steps)
  a0 <- if (model$has_intercept) {
    model$base + found$extra[nrow(found$extra), ] / model$intercept_scale - found$at_means -
      drop(basis$center %*% covariates)
  } else if (observed$family != "cox") {
    numeric(length(steps))
  }
  if (!is.null(a0)) names(a0) <- steps
  fit <- list(
    a0 = a0, beta = beta, covariates = covariates,
    df = found$starts[-1] - found$starts[seq_along(steps)],
    dim = c(p, length(steps)), lambda = path$lambda, dev.ratio = 1 - path$loss / model$null_loss,
    nulldev = 2 * model$total_weight * model$null_loss, nobs = length(model$rows),
    iterations = path$iterations, converged = path$converged, stop.reason = path$stop,
    family = observed$family, penalty = settings$penalty$name,
    tau = if (!is.na(settings$penalty$tau)) settings$penalty$tau,
    ridge = settings$ridge %||% 0, weight.type = observed$weight_type,
    sample.size = model$sample_size, ebic = path$ebic,
    unpenalized.dev.ratio = 1 - path$null_loss / model$null_loss,
    classnames = observed$classnames, format.version = format_version,
    loglik = log_likelihood(path$loss, model), null.loss = model$null_loss,
    candidates = path$candidates, unreached = length(path$unreached), active = active,
    named = !is.null(colnames(observed$x)), given = observed$given, settings = settings,
    coding = observed$coding, covariate.coding = observed$covariate_coding
  )
  fit$heritability <- model$mixed$null$heritability
  if (length(fit$ebic) > 0) fit$lambda.refit <- fit$lambda[refitted_point(fit)]
  fit$lambda.hbic <- fit$lambda[lowest_point(information_criterion(fit, "hbic"))]
  fit$lambda.vote <- fit$lambda[voted_point(fit)]
  class(fit) <- "updasc"
  fit
}

# Filling a blank matrix's slots skips checks that would take longer than a small fit.
sparse_columns <- function(rows, starts, values, row_count, dimnames) {
  if (is.null(session$blank_matrix)) session$blank_matrix <- methods::new("dgCMatrix")
  result <- session$blank_matrix
  slots <- list(
    i = rows, p = starts, x = values, Dim = c(row_count, length(starts) - 1L), Dimnames = dimnames
  )
  for (name in names(slots)) methods::slot(result, name, check = FALSE) <- slots[[name]]
  result
}

log_likelihood <- function(loss, model) {
  response <- model$response
  # A quasi-likelihood is not one.
  if (identical(model$plain$response$family, "binomial")) {
    return(loss * NA)
  }
  if (response$family != "gaussian") {
    saturated <- families[[response$family]]$saturated_loglik(response, model$total_weight)
    return(saturated - model$total_weight * loss)
  }
  n <- if (model$has_frequencies) model$sample_size else length(model$rows)
  precisions <- if (model$has_frequencies) 1 else n * response$weights
  (sum(log(precisions)) - (model$factor$log_det %||% 0) - n * (log(4 * pi * loss) + 1)) / 2
}

failed_fit <- function(failure, fit, unreached) {
  structure(class = c("updasc_incomplete", "error", "condition"), list(
    message = paste0(
      conditionMessage(failure),
      if (!is.null(fit)) "\nThe path so far is kept on this error: see ?distribute to resume it."
    ),
    call = NULL, fit = fit, lambda = if (length(unreached) > 0) unreached
  ))
}

explain_stop <- function(reason, dfmax) {
  switch(reason,
    completed = "it reached the last lambda",
    dfmax = paste0("the next model has more than `dfmax` = ", dfmax, " variables"),
    saturation = "the next model is saturated: it fits the data all but perfectly",
    separation = "of separation: in the next model a coefficient grows without bound",
    singular = "the next active set is singular, which only `safeguard = TRUE` can pass",
    failed = "`x` could not be read any further"
  )
}

explain_empty_path <- function(path) {
  if (length(path$unreached) > 0) {
    return(paste0(
      "No lambda could be fitted, because ", explain_stop(path$stop, path$settings$dfmax),
      ". Try a larger `lambda`", if (path$stop == "dfmax") " or `dfmax`", "."
    ))
  }
  if (path$stop != "completed") {
    return("The unpenalized variables alone separate or saturate `y`. Leave some of them out.")
  }
  paste(
    "No penalized column of `x` varies with `y`. Either each is constant, excluded or exactly",
    "uncorrelated, or `y` is among the covariates."
  )
}

warn_about_path <- function(fit) {
  failed <- sum(!fit$converged)
  if (failed > 0) {
    warn(
      "The fit did not converge to a minimizer at ", failed, " of ",
      count_of(length(fit$lambda), "lambda"), "; see `converged`. ",
      if (fit$settings$safeguard) "Try a larger `maxit`." else "Use `safeguard = TRUE`."
    )
  }
  asked <- length(fit$settings$lambda)
  if (asked > 0 && fit$unreached > 0 || fit$stop.reason == "singular") {
    warn(
      "The path ends after ", length(fit$lambda), " of ",
      count_of(length(fit$lambda) + fit$unreached, "lambda"), ", because ",
      explain_stop(fit$stop.reason, fit$settings$dfmax), "."
    )
  }
}
