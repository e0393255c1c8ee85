# The data of a fit, checked and in one shape: `x`, `y`, `weights`, `offset` and `covariates`, with
# one entry for each row of `x`. A row that is left out has weight 0.

observations <- function(x, y, family, weights, offset, covariates, weight_type = "precision",
                         covariate_coding = NULL) {
  x <- as_predictors(x, "x")
  n <- nrow(x)
  if (ncol(x) == 0) abort("`x` has no columns.")
  from_plink <- has_genotypes(x)
  if (is.null(y)) {
    if (!from_plink) abort("`y` is missing.")
    y <- fam_phenotype(genotypes_of(x), family)
  }
  y <- without_sample_ids(y, x, "y")
  weights <- without_sample_ids(weights, x, "weights")
  offset <- without_sample_ids(offset, x, "offset")
  observed <- families[[family]]$read(y)
  check_length(length(observed$y), "y", n)
  check_finite(observed$y, "y", allow_missing = from_plink)
  if (!is.null(observed$time)) check_finite(observed$time, "y", allow_missing = from_plink)

  observed$x <- x
  observed$family <- family
  observed$given <- c(
    weights = !is.null(weights), offset = !is.null(offset), covariates = !is.null(covariates)
  )
  observed$weights <- check_weights(weights, n, weight_type)
  observed$weight_type <- weight_type
  observed$offset <- if (is.null(offset)) numeric(n) else check_numbers(offset, "offset", n)
  coded <- code_covariates(covariates, x, covariate_coding, "covariates")
  observed$covariates <- check_finite(coded$values, "covariates", allow_missing = from_plink)
  observed$covariate_coding <- coded$coding
  if (from_plink) drop_incomplete(observed) else observed
}

check_weight_type <- function(type) {
  check_choice(type, "weight.type", c("precision", "frequency", "sampling"))
}

check_weights <- function(weights, n, type) {
  if (is.null(weights)) {
    return(rep(1, n))
  }
  weights <- check_not_negative(check_numbers(weights, "weights", n), "weights")
  odd <- if (type == "frequency") which(abs(weights - round(weights)) > 1e-8 * weights)
  if (length(odd) > 0) {
    abort(
      "With `weight.type` \"frequency\", `weights` are counts, but position ", odd[1], " has ",
      weights[odd[1]], ". For survey weights use \"sampling\"."
    )
  }
  weights
}

# How many observations the rows count as. For sampling weights this is Kish's effective size.
sample_size <- function(observed) {
  weights <- observed$weights
  switch(observed$weight_type,
    precision = sum(weights > 0),
    frequency = sum(weights),
    sampling = sum(weights / max(weights))^2 / sum((weights / max(weights))^2)
  )
}

drop_incomplete <- function(observed) {
  lacking <- list(phenotype = is.na(observed$y), covariate = is.na(rowSums(observed$covariates)))
  for (what in names(lacking)) {
    dropped <- lacking[[what]] & observed$weights > 0
    if (any(dropped)) {
      message("Dropping ", count_of(sum(dropped), "sample"), " with a missing ", what, ".")
      observed$weights[dropped] <- 0
    }
  }
  observed
}

# The data of an existing fit, given again.
given_again <- function(fit, x = NULL, y = NULL, weights = NULL, offset = NULL, covariates = NULL,
                        kinship = NULL, ...) {
  reject_extra_arguments(...)
  observed <- observations_for(fit, x, y, weights, offset, covariates)
  mixed <- fit$settings$mixed
  if (isFALSE(kinship)) kinship <- NULL
  if (is.null(mixed) && !is.null(kinship)) abort("The fit has no use for `kinship`.")
  if (!is.null(mixed) && is.null(kinship)) {
    kinship <- mixed$from_x || abort("The fit used `kinship`, so give that again too.")
  }
  observed$coding <- fit$coding
  add_kinship(observed, kinship, runtime_settings())
}

observations_for <- function(fit, x, y, weights, offset, covariates) {
  if (is.null(x)) abort("`x` is missing. A fit does not hold its data, so give them again.")
  if (!is.null(fit$coding) && is.data.frame(x)) {
    rebuilt <- rebuild_formula_data(fit, x, y, weights, offset, covariates)
    return(do.call(observations_for, c(list(fit), rebuilt), quote = TRUE))
  }
  observed <- observations(
    x, y, fit$family, weights, offset, covariates, fit$weight.type, fit$covariate.coding
  )
  needed <- names(which(fit$given & !observed$given))
  if (length(needed) > 0) abort("The fit used `", needed[1], "`, so give that again too.")
  if (ncol(observed$x) != fit$dim[1] || sum(observed$weights > 0) != fit$nobs) {
    abort(
      "`x` is not what was fitted, which had ", count_of(fit$nobs, "row"), " and ",
      count_of(fit$dim[1], "column"), "."
    )
  }
  if (ncol(observed$covariates) != nrow(fit$covariates)) {
    abort("`covariates` are not those that were fitted.")
  }
  observed
}

# The response as the core takes it, for some rows.
response_of <- function(observed, rows) {
  weights <- observed$weights[rows] / max(observed$weights[rows])
  list(
    family = observed$family, y = observed$y[rows], time = observed$time[rows],
    weights = weights / sum(weights), offset = observed$offset[rows]
  )
}

# The rows of positive weight, ready for the core. The null model's intercept moves into the
# offset, so that a response with a huge mean costs no digits.
prepare_model <- function(observed, intercept) {
  rows <- which(observed$weights > 0)
  if (length(rows) < 2) abort_unfittable("`x` needs at least two rows with positive `weights`.")
  family <- families[[observed$family]]
  response <- response_of(observed, rows)
  family$check(response$y)
  has_intercept <- intercept && !is.null(family$null_intercept)
  base <- if (has_intercept) family$null_intercept(response) else 0
  response$offset <- response$offset + base
  null_loss <- core_evaluate(response, numeric(length(rows)))$loss
  if (!is.finite(null_loss)) abort("`y` or `offset` is too large to compute with. Rescale it.")
  if (null_loss == 0) {
    abort_unfittable("`y` is fitted exactly without `x`, so there is nothing to fit.")
  }

  covariates <- covariate_basis(
    observed$covariates[rows, , drop = FALSE], response$weights, intercept
  )
  has_frequencies <- observed$weight_type == "frequency"
  size <- sample_size(observed)
  list(
    sample_size = size, has_frequencies = has_frequencies,
    dispersion_weights = if (isTRUE(family$may_be_overdispersed)) {
      size / if (has_frequencies) observed$weights[rows] else rep(1, length(rows))
    },
    rows = rows, response = response, base = base, null_loss = null_loss,
    has_intercept = has_intercept, ones = rep(1, length(rows)), intercept_scale = 1,
    total_weight = sum(observed$weights),
    extra = cbind(covariates$values, matrix(1, length(rows), has_intercept)),
    covariates = covariates,
    ridge_scale = if (observed$family == "gaussian") 1 / sqrt(2 * null_loss) else 1
  )
}
