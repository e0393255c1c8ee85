#' Principal components of genotypes
#'
#' Finds the leading axes of ancestry, for use as `covariates`.
#'
#' Long stretches of linkage would otherwise have components of their own, so the variants are
#' pruned first. Those on the autosomes with a minor allele frequency of at least 1% are taken in
#' order, and one is dropped if its \eqn{r^2} with any of the last 64 or more that were kept is
#' above 0.2. The rest are standardized by \eqn{\sqrt{2 f (1 - f)}}, as in PLINK, and the components
#' are found by RSpectra's Lanczos method from products with the packed genotypes.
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
  candidates <- which(common)
  kept <- list()
  recent <- integer()
  for (batch in in_batches(length(candidates), 64)) {
    columns <- c(recent, candidates[batch])
    scales <- moments$deviation[columns]
    new <- length(recent) + seq_along(batch)
    gram <- core_gram(design$pointer, columns, length(recent))
    linked <- t(gram^2 > 0.2 * outer(scales[new], scales)^2)
    keep <- seq_along(columns) <= length(recent)
    for (at in seq_along(batch)) keep[new[at]] <- !any(linked[keep, at])
    kept[[length(kept) + 1]] <- columns[new[keep[new]]]
    recent <- utils::tail(columns[keep], 64)
  }
  unlist(kept)
}

leading_components <- function(g, k, runtime) {
  design <- open_unweighted(g, seq_len(nrow(g)), runtime)
  on.exit(close_design(design))
  means <- core_moments(design$pointer, NULL)$mean
  scales <- ncol(g) * means * (1 - means / 2)
  multiply <- function(vector, ...) {
    drop(design_combine(design, seq_len(ncol(g)), design_cross(design, vector) / scales))
  }
  found <- RSpectra::eigs_sym(
    multiply, k, n = nrow(g), opts = list(tol = 1e-4, ncv = min(nrow(g), 2 * k + 40))
  )
  if (found$nconv < k) abort("Only ", found$nconv, " components converged. Lower `k`.")
  # The largest entry of each is made positive, so that the signs do not depend on rounding.
  signs <- apply(found$vectors, 2, function(vector) sign(vector[which.max(abs(vector))]))
  structure(
    t(t(found$vectors) * signs), dimnames = list(NULL, paste0("PC", seq_len(k))),
    eigenvalues = found$values
  )
}
