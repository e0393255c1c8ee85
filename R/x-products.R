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

# The `columns` of `g` that hold the `wanted` variants of a fit, NA where none can be trusted to,
# and whether each is `flipped`. `fitted_names` are those of all the fit's columns.
match_variants <- function(wanted, g, fitted_names) {
  ids <- wanted$id
  wanted[c("id", "reference")] <- wanted[c("name", "a2")]
  found <- locate_variants(wanted, g, fitted_names)
  is_used <- is.na(found$fault)
  all <- paste("model's", count_of(length(ids), "variant"))
  if (length(ids) > 0 && !any(is_used)) {
    abort(
      "`newx` has none of the ", all, ", by ID or position with unambiguous alleles.",
      if (any(found$fault == "alleles")) {
        paste0(" Its alleles differ: they are ", quoted(unique(g$variants$a1[g$columns])), ".")
      }
    )
  }
  flipped <- is_used & found$flipped
  is_ambiguous <- found$fault %in% "strand"
  renamed <- sum(is_used & ids != "." & ids != g$variants$id[g$columns[found$columns]])
  if (!all(is_used) || any(flipped) || renamed > 0) {
    message(
      "Of the ", all, ": ", sum(is_used & !flipped), " matched, ", sum(flipped), " flipped, ",
      sum(is_ambiguous), " ambiguous, ", sum(!is_used & !is_ambiguous), " missing.",
      if (renamed > 0) paste0(" ", renamed, " had another ID, and went by position."),
      if (any(flipped)) " Flipping counts the other allele."
    )
  }
  if (found$swapped) {
    warn(
      "In `newx`, variants have the frequency that the other allele had in the fit",
      if (any(found$mirrored)) paste0(": ", quoted(wanted$name[found$mirrored])),
      ". If its alleles are labelled the wrong way round, their effects are reversed."
    )
  }
  list(
    columns = replace(found$columns, !is_used, NA), flipped = flipped, names = wanted$name,
    is_ambiguous = is_ambiguous
  )
}

# A variant adds its effect^2 times 2 f (1 - f) to the variance of a score, if it is not linked.
warn_of_missing_variants <- function(matched, means, coefficients) {
  is_missing <- is.na(matched$columns)
  variances <- as.matrix(coefficients)^2 * pmax(means * (1 - means / 2), 0)
  shares <- colSums(variances[is_missing, , drop = FALSE]) / pmax(colSums(variances), 1e-300)
  heaviest <- order(-variances[, which.max(shares)])
  listed <- function(chosen, why) {
    names <- matched$names[heaviest[chosen[heaviest]]]
    if (any(chosen)) paste0(" ", why, ": ", quoted(names), ".")
  }
  warn(
    sum(is_missing), " of the model's ", count_of(length(means), "variant"), ", with ",
    if (length(shares) > 1) "up to ", as_percent(max(shares)), " of the score's variance, ",
    if (sum(is_missing) == 1) "is" else "are", " taken at the fitted mean.",
    listed(is_missing & !matched$is_ambiguous, "In `newx`, missing or with other alleles"),
    listed(matched$is_ambiguous, "In `newx`, ambiguous as to which allele is counted")
  )
}

genotype_products <- function(g, matched, means, coefficients) {
  if (anyNA(matched$columns)) warn_of_missing_variants(matched, means, coefficients)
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
