# The rows of positive weight, as the core takes them.

response_of <- function(observed, rows) {
  response <- lapply(
    list(
      y = observed$y, time = observed$time, start = observed$start, offset = observed$offset,
      strata = if (!is.null(observed$strata)) as.integer(observed$strata)
    ),
    take_rows, rows
  )
  weights <- observed$weights[rows] / max(observed$weights[rows])
  response$weights <- weights / sum(weights)
  response[c("family", "efron")] <- list(observed$family, observed$efron)
  if (observed$family == "glm") c(response, glm_fields(response)) else response
}

# The null model's intercept moves into the offset, so that a response with a huge mean costs no
# digits.
prepare_model <- function(observed, intercept) {
  rows <- which(observed$weights > 0)
  if (length(rows) < 2) abort_unfittable("`x` needs at least two rows with positive `weights`.")
  family <- family_entry(observed$family)
  family$check(take_rows(observed$y, rows))
  response <- response_of(observed, rows)
  has_intercept <- intercept && !is.null(family$null_intercept)
  base <- if (has_intercept) family$null_intercept(response) else numeric(NCOL(response$y))
  response$offset <- response$offset + rep(base, each = length(rows))
  covariates <- covariate_basis(
    observed$covariates[rows, , drop = FALSE], response$weights, intercept
  )
  has_frequencies <- observed$weight_type == "frequency"
  size <- sample_size(observed)
  trials <- observed$trials[rows] %||% rep(1, length(rows))
  model <- with_stacked_responses(list(
    sample_size = size, has_frequencies = has_frequencies,
    dispersion_weights = if (!is.null(family$least_dispersion)) {
      size / if (has_frequencies) observed$weights[rows] else trials
    },
    least_dispersion = family$least_dispersion %||% 1,
    rows = rows, row_weights = response$weights, response = response, base = unname(base),
    has_intercept = has_intercept, intercept_scale = 1, total_weight = sum(observed$weights),
    extra = cbind(covariates$values, matrix(1, length(rows), has_intercept)),
    covariates = covariates
  ))
  model$null_loss <- checked_null_loss(model$response)
  model$ridge_scale <- if (observed$family == "gaussian") 1 / sqrt(2 * model$null_loss) else 1
  model
}

checked_null_loss <- function(response) {
  loss <- core_evaluate(response, numeric(length(response$y)))$loss
  if (!is.finite(loss) && response$family == "glm") {
    abort(
      "`family` has no valid mean without `x`. It needs an intercept, or another `offset` or link."
    )
  }
  if (!is.finite(loss)) abort("`y` or `offset` is too large to compute with. Rescale it.")
  if (loss == 0) abort_unfittable("`y` is fitted exactly without `x`, so there is nothing to fit.")
  loss
}

# With several responses the rows of one follow those of another, and the extra columns are repeated
# by the `contrasts`. Those of classes sum to zero, since a shift of all classes changes nothing.
with_stacked_responses <- function(model) {
  response <- model$response
  count <- model$responses <- NCOL(response$y)
  model$contrasts <- diag(count)
  if (count == 1) {
    return(model)
  }
  if (response$family == "multinomial") model$contrasts <- orthonormal(stats::contr.helmert(count))
  model$extra <- kronecker(model$contrasts, model$extra)
  model$response[c("y", "offset", "weights", "responses")] <- list(
    as.vector(response$y), as.vector(response$offset), rep(response$weights, count), count
  )
  model
}
