# New data times a fit's coefficients.

# The variables' coefficients, or their norms over the responses.
sizes_of <- function(fit) fit$norms %||% fit$beta

# Where each fitted column stands in `newx`.
match_columns <- function(fit, newx) {
  p <- fit$dim[1]
  given <- colnames(newx)
  if (!fit$named || is.null(given) || identical(given, rownames(sizes_of(fit)))) {
    if (ncol(newx) != p) {
      abort("`newx` has ", count_of(ncol(newx), "column"), ", but the fit has ", p, ".")
    }
    return(seq_len(p))
  }
  wanted <- rownames(sizes_of(fit))
  at <- match(wanted, given)
  if (anyNA(at)) {
    abort("`newx` lacks ", count_of(sum(is.na(at)), "column"), ": ", quoted(wanted[is.na(at)]), ".")
  }
  repeated <- c(wanted[duplicated(wanted)], intersect(given[duplicated(given)], wanted))
  if (length(repeated) > 0) {
    abort(
      "The columns of `newx` cannot be matched, as names repeat: ", quoted(unique(repeated)), "."
    )
  }
  at
}

# `means`, if given, stand in for missing values.
matrix_products <- function(x, coefficients, means = NULL) {
  if (!is.null(means) && anyNA(x)) {
    gaps <- which(is.na(as.matrix(x)), arr.ind = TRUE)
    x[gaps] <- means[gaps[, 2]]
  }
  products <- as.matrix(x %*% coefficients)
  # A missing value does not touch a model in which its coefficient is zero.
  for (k in which(is.na(colSums(products)))) {
    used <- coefficients[, k] != 0
    products[, k] <- as.vector(x[, used, drop = FALSE] %*% coefficients[used, k])
  }
  products
}

genotype_products <- function(g, matched, means, coefficients) {
  at_means <- matrix(colSums(means * coefficients), nrow(g), ncol(coefficients), byrow = TRUE)
  present <- !is.na(matched$columns)
  if (!any(present)) {
    return(at_means)
  }
  flipped <- matched$flipped %||% logical(length(means))
  means[flipped] <- 2 - means[flipped]
  coefficients[flipped, ] <- -coefficients[flipped, ]
  view <- g[, matched$columns[present]]
  centred <- open_centred(view, means[present], matched$runtime)
  on.exit(close_design(centred))
  sums <- core_combine(centred$pointer, seq_len(ncol(view)), coefficients[present, , drop = FALSE])
  at_means + sums[g$rows, , drop = FALSE]
}
