# The genetic relationships of the samples in `x`.

# `what` names `x` in an error.
check_allele_counts <- function(x, what) {
  x <- genotypes_of(x) %||% x
  if (is.matrix(x) && anyNA(x)) {
    cell <- arrayInd(which(is.na(x))[1], dim(x))
    abort(
      what, " has NA at ", describe_cell(cell[1], cell[2], colnames(x)), ". as_genotypes() takes ",
      "allele counts with missing values; give its result instead."
    )
  }
  if (!has_genotypes(x) && !(is.matrix(x) && isTRUE(length(x) > 0 && min(x) >= 0 && max(x) <= 2))) {
    abort(what, " must be genotypes from read_plink(), or a matrix of allele counts from 0 to 2.")
  }
  if (nrow(x) < 2) abort(what, " needs at least two samples.")
  if (has_genotypes(x) && anyDuplicated(x$rows)) abort(what, " repeats samples.")
  x
}

# `x` without the `dropped` chromosomes, unless they are all that it has. X stays in a kinship, or
# its small effects would pass for loci.
without_chromosomes <- function(x, dropped = c("Y", "MT")) {
  kept <- if (has_genotypes(x)) !chromosomes_of(x) %in% dropped
  if (any(kept)) x[, kept] else x
}

# The matrix for `rows`, freed of the orthonormal `components`. Its attribute "variance" is the sum
# of the variants' variances, by which it was divided.
#
# With X = Z + 1 m' the counts, Z Z' = X X' - a 1' - 1 a' for a = Z m + m'm / 2. Likewise the
# projection of Z Z' off Q is Z Z' - Q C' - C Q', for C = A - Q Q'A / 2 and A = Z Z' Q.
genetic_relationships <- function(x, rows, runtime, cutoff = NULL, components = NULL) {
  x <- without_chromosomes(x)
  design <- open_unweighted(x, rows, runtime)
  on.exit(close_design(design))
  moments <- core_moments(design$pointer, NULL)
  variance <- sum(moments$deviation^2)
  if (variance == 0) abort_unfittable("No variant varies, so there is no relatedness to find.")
  variants <- seq_len(ncol(x))
  left <- cbind(rep(1, length(rows)), components)
  right <- design_combine(design, variants, cbind(moments$mean)) + sum(moments$mean^2) / 2
  if (!is.null(components)) {
    images <- design_combine(design, variants, design_cross(design, components))
    right <- cbind(right, images - components %*% crossprod(components, images) / 2)
  }
  stored <- design$rows %||% rows
  sorted <- order(stored)
  arguments <- list(
    design$pointer, stored[sorted], cbind(left, right)[sorted, ], cbind(right, left)[sorted, ],
    variance
  )
  found <- if (is.null(cutoff)) {
    do.call(core_relatedness, arguments)
  } else {
    pairs <- do.call(core_relatives, c(arguments, cutoff, capacity$relatives, capacity$band_bytes))
    sparse_relationships(pairs, length(rows), cutoff)
  }
  if (is.unsorted(stored)) found <- found[order(sorted), order(sorted)]
  attr(found, "variance") <- variance
  found
}

sparse_relationships <- function(pairs, samples, cutoff) {
  if (is.null(pairs)) {
    abort(
      "Over ", count_of(capacity$relatives, "pair"), " are related by ", cutoff, " or more. Raise ",
      "the `cutoff`, use more variants, or take one ancestry at a time."
    )
  }
  Matrix::sparseMatrix(pairs$i, pairs$j, x = pairs$x, dims = c(samples, samples), symmetric = TRUE)
}
