#' Principal components of genotypes
#'
#' Finds the leading axes of ancestry, for use as `covariates`.
#'
#' Long stretches of linkage would otherwise have components of their own, so the variants are
#' pruned first. Those on the autosomes with a minor allele frequency of at least 1% are taken in
#' order, and one is dropped if its \eqn{r^2} with any of the last 64 or more that were kept is
#' above 0.2. The rest are standardized by \eqn{\sqrt{2 f (1 - f)}}, as in PLINK, and the components
#' are found by a block Lanczos method from products with the packed genotypes, until each has a
#' residual below 1e-4 of its eigenvalue. Hard calls are multiplied in single precision, 16 vectors
#' to a reading. No random numbers are drawn.
#'
#' @inheritParams relatedness
#' @param k The number of components.
#' @return A matrix with a row for each sample and `k` columns of length 1. Its attribute
#'   `"eigenvalues"` has theirs, and `"variants"` the columns of `g` that were used.
#' @examples
#' g <- read_plink(system.file("extdata", "example.bed", package = "updasc"))
#' components <- principal_components(g, k = 2)
#' summary(updasc(g, covariates = components), s = "lambda.refit")
#' @export
principal_components <- function(g, k = 10, threads = NULL) {
  g <- check_allele_counts(as_predictors(g, "g"), "`g`")
  k <- check_count(k, "k", upper = max(nrow(g) - 2, 1))
  runtime <- runtime_settings(threads)
  variants <- unlinked_variants(g, runtime)
  if (length(variants) <= k || nrow(g) < 3) {
    abort("`k` must be below the number of common, unlinked variants: ", length(variants), ".")
  }
  components <- leading_components(g[, variants], k, runtime)
  structure(components, variants = variants, dimnames = list(rownames(g), colnames(components)))
}

unlinked_variants <- function(g, runtime) {
  design <- open_unweighted(g, seq_len(nrow(g)), runtime)
  on.exit(close_design(design))
  moments <- core_moments(design$pointer, NULL)
  common <- abs(moments$mean - 1) <= 0.98 & moments$deviation > 0
  if (has_genotypes(g)) {
    common <- common & g$columns %in% without_chromosomes(g, c("X", "Y", "MT"))$columns
  }
  core_unlinked(design$pointer, sort(design$rows %||% seq_len(nrow(g))), which(common), 0.2)
}

leading_components <- function(g, k, runtime) {
  design <- open_unweighted(g, seq_len(nrow(g)), runtime)
  on.exit(close_design(design))
  means <- core_moments(design$pointer, NULL)$mean
  scales <- ncol(g) * means * (1 - means / 2)
  found <- if (has_genotypes(g) && is.null(g$dosages)) {
    # The core's tables take 16 vectors for the price of one.
    leading_eigenvectors(nrow(g), k, width = 16, function(vectors) {
      stored <- in_stored_rows(design, vectors)
      images <- core_relationship_times(design$spec, means, 1 / scales, stored, runtime)
      images[g$rows, , drop = FALSE]
    })
  } else {
    leading_eigenvectors(nrow(g), k, width = 2, function(vectors) {
      design_combine(design, seq_len(ncol(g)), design_cross(design, vectors) / scales)
    })
  }
  # The largest entry of each is made positive, so that the signs do not depend on rounding.
  signs <- apply(found$vectors, 2, function(vector) sign(vector[which.max(abs(vector))]))
  structure(
    t(t(found$vectors) * signs), dimnames = list(NULL, paste0("PC", seq_len(k))),
    eigenvalues = found$values
  )
}
