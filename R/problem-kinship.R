# The `kinship` argument, checked and matched to the fitted rows.

# `observed` with its `kinship`: the `matrix` of the rows of positive weight, and whether it is
# `from_x`.
add_kinship <- function(observed, kinship, runtime) {
  if (!asks_for_kinship(kinship)) {
    return(observed)
  }
  x <- genotypes_of(observed$x) %||% observed$x
  rows <- which(observed$weights > 0)
  if (has_genotypes(x) && anyDuplicated(x$rows[rows])) {
    abort("`x` repeats samples, which `kinship` cannot tell apart.")
  }
  if (isTRUE(kinship)) {
    check_dense_size(length(rows), "`kinship = TRUE`")
    check_allele_counts(x, "With `kinship = TRUE`, `x`")
    matrix <- with_uncalled_variance(genetic_relationships(x, rows, runtime), x, rows, runtime)
  } else {
    matrix <- checked_kinship(kinship, observed, rows)
  }
  observed$kinship <- list(matrix = matrix, from_x = isTRUE(kinship))
  observed
}

# A sample with many gaps seems to have little genetic variance. If the gaps go with the trait, that
# passes for heritability. So where they are uneven, each adds its variance to the diagonal.
with_uncalled_variance <- function(kinship, x, rows, runtime) {
  if (!has_genotypes(x) || !is.null(x$dosages)) {
    return(kinship)
  }
  g <- without_chromosomes(x)
  gaps <- read_bed(g, core_bed_gaps, runtime)[g$rows[rows]] / ncol(g)
  if (diff(range(gaps)) <= 0.1) {
    return(kinship)
  }
  called <- 1 - mean(gaps)
  diag(kinship) <- diag(kinship) + gaps * mean(diag(kinship)) / called
  structure(kinship * called, variance = attr(kinship, "variance") / called)
}

asks_for_kinship <- function(kinship) !is.null(kinship) && !isFALSE(kinship)

check_dense_size <- function(samples, what) {
  if (samples > capacity$dense_kinship) {
    abort(
      what, " would be a dense matrix of ", count_of(samples, "sample"), ", and the limit is ",
      with_commas(capacity$dense_kinship), ". Use the sparse `relatedness(g, cutoff = 0.05)`, ",
      "with principal_components() as covariates."
    )
  }
}

checked_kinship <- function(kinship, observed, rows) {
  is_sparse <- inherits(kinship, "sparseMatrix")
  if (length(dim(kinship)) != 2 || nrow(kinship) != ncol(kinship)) {
    abort("`kinship` must be TRUE or a square matrix, with a row and a column for each sample.")
  }
  if (!is_sparse) check_dense_size(length(rows), "`kinship`")
  kinship <- as_predictors(kinship, "kinship")
  at <- kinship_rows(kinship, observed, rows)
  kinship <- kinship[at, at, drop = FALSE]
  dimnames(kinship) <- list(NULL, NULL)
  if (!all(is.finite(if (is_sparse) kinship@x else kinship))) {
    abort("`kinship` has missing or infinite values. Give unrelated pairs 0.")
  }
  mirrored <- Matrix::t(kinship)
  if (max(abs(kinship - mirrored)) > 1e-6 * max(abs(kinship))) {
    abort("`kinship` is not symmetric. If it holds one triangle, use Matrix::forceSymmetric().")
  }
  kinship <- (kinship + mirrored) / 2
  if (is_sparse) kinship <- Matrix::forceSymmetric(kinship)
  # On this scale, which is GEMMA's, the kinship's share of the variance is the heritability.
  scale <- mean(Matrix::diag(kinship)) - sum(kinship) / length(rows)^2
  # Rounding, gaps and a cutoff leave eigenvalues a little below zero.
  if (!(scale > 0) || is.null(covariance_factor(kinship / scale, 1, 0.01))) {
    abort(
      "`kinship` is not positive semidefinite, or is constant. If small entries were dropped, ",
      "keep them all; otherwise Matrix::nearPD() finds the nearest valid matrix."
    )
  }
  kinship / scale
}

# Where the fitted `rows` stand in `kinship`.
kinship_rows <- function(kinship, observed, rows) {
  ids <- rownames(kinship) %||% colnames(kinship)
  check_order(colnames(kinship), ids, "kinship", "samples in its columns")
  samples <- rownames(observed$x)
  # read.table() makes these up for a file without IDs, such as GEMMA's.
  if (identical(ids, paste0("V", seq_along(ids))) && !any(samples %in% ids)) ids <- NULL
  # A data frame numbers its rows, which names no sample.
  is_numbered <- !has_genotypes(observed$x) && !anyNA(decimal_numbers(samples %||% "1")) &&
    !all(samples %in% ids)
  if (is.null(ids) || is.null(samples) || is_numbered) {
    at <- seq_len(nrow(kinship))
    if (length(at) != nrow(observed$x)) at <- fitted_rows(at, observed$coding)
    if (length(at) != nrow(observed$x) || anyNA(at)) {
      abort(
        "`kinship` has ", count_of(nrow(kinship), "row"), ", but `x` has ", nrow(observed$x),
        ". Name the rows of both by sample ID to have them matched."
      )
    }
    return(at[rows])
  }
  repeated <- c(ids[duplicated(ids)], samples[rows][duplicated(samples[rows])])
  if (length(repeated) > 0) {
    abort("`kinship` cannot be matched to `x`, as sample IDs repeat: ", quoted(repeated), ".")
  }
  at <- match(samples[rows], ids)
  if (anyNA(at)) {
    abort(
      "`kinship` lacks ", count_of(sum(is.na(at)), "sample"), " of `x`: ",
      quoted(samples[rows][is.na(at)]), "."
    )
  }
  at
}
