# Covariates as numbers.

code_covariates <- function(covariates, x, coding, name) {
  if (is.null(covariates)) {
    return(list(values = matrix(0, nrow(x), 0)))
  }
  frame <- covariate_frame(covariates, name)
  if (nrow(frame) != nrow(x)) {
    abort("`", name, "` has ", count_of(nrow(frame), "row"), ", but needs ", nrow(x), ".")
  }
  frame <- check_readable(without_sample_ids(frame, x, name), name)
  if (ncol(frame) == 0) abort("`", name, "` has no columns besides sample IDs.")
  coded <- if (is.null(coding)) {
    code_new_covariates(droplevels(frame), name)
  } else {
    list(values = recode_frame(coding, frame, name)$values, coding = coding)
  }
  if (is.null(coding)) coded$coding$unseen <- unseen_levels(frame, droplevels(frame))
  dimnames(coded$values) <- list(NULL, without_backticks(colnames(coded$values)))
  c(coded, list(frame = frame))
}

# The fit's covariates, if `data` is a data frame that has them all.
covariates_in <- function(data, fit) {
  names <- all.vars(fit$covariate.coding$terms)
  if (fit$given[["covariates"]] && is.data.frame(data) && all(names %in% names(data))) {
    as.data.frame(data)[names]
  }
}

covariate_frame <- function(covariates, name) {
  if (inherits(covariates, "Matrix")) covariates <- as.matrix(covariates)
  if (!is.data.frame(covariates) && (is.recursive(covariates) && is.object(covariates))) {
    abort(
      "`", name, "` must be a matrix or data frame, but it is ", describe_object(covariates), "."
    )
  }
  if (is.matrix(covariates) && is.character(covariates)) {
    abort("`", name, "` is a matrix of text. Use a data frame, which can mix numbers and factors.")
  }
  frame <- unclass_columns(as.data.frame(unclass_numbers(covariates, name)), name)
  given <- colnames(covariates) %||% character(ncol(frame))
  names(frame) <- make.unique(ifelse(is_name(given), given, paste0("covariate", seq_along(given))))
  frame
}

code_new_covariates <- function(frame, name) {
  categories <- vapply(frame, function(column) {
    if (is.character(column) || is.factor(column)) nlevels(factor(column)) else NA_integer_
  }, integer(1))
  odd <- which(categories < 1 | categories > min(nrow(frame) - 1, capacity$gram_size))[1]
  if (!is.na(odd)) {
    abort(
      "Column \"", names(frame)[odd], "\" of `", name, "` is categorical with ",
      count_of(categories[odd], "level"), " in ", count_of(nrow(frame), "row"), ". Leave it out."
    )
  }
  # The base environment keeps the caller's data out of the fit.
  everything <- stats::as.formula("~ .", env = baseenv())
  code_frame(stats::model.frame(everything, frame, na.action = stats::na.pass))
}

# The solver sees an orthonormal basis of the covariates, which may be nearly collinear. As in lm(),
# one that the others explain gets coefficient 0. `to_basis` and `from_basis` convert coefficients.
covariate_basis <- function(values, weights, center) {
  count <- ncol(values)
  basis <- list(
    values = values[, 0, drop = FALSE], center = numeric(count), to_basis = matrix(0, 0, count),
    from_basis = matrix(0, count, 0)
  )
  if (count == 0) {
    return(basis)
  }
  basis$center <- colSums(weights * values) * center
  values <- values - rep(basis$center, each = nrow(values))
  values[, sqrt(colSums(weights * values^2)) <= 1e-11 * abs(basis$center)] <- 0
  decomposition <- qr(sqrt(weights) * values)
  kept <- seq_len(decomposition$rank)
  if (length(kept) == 0) {
    return(basis)
  }
  triangle <- qr.R(decomposition)[kept, , drop = FALSE]
  basis$to_basis <- triangle[, order(decomposition$pivot), drop = FALSE]
  basis$from_basis <- matrix(0, count, length(kept))
  inverse <- backsolve(triangle, diag(length(kept)), length(kept))
  basis$from_basis[decomposition$pivot[kept], ] <- inverse
  basis$values <- values %*% basis$from_basis
  basis
}
