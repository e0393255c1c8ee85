# Relatedness at the size of the large study of study.R, which runs only when asked for:
# make bench WHICH=relatives

benchmark <- function() {
  part <- mosaic_study("large")$train
  g <- part$g
  mapped_read_seconds(g$beds)
  # The people are unrelated, so the trait is given what their pairs are said to share.
  pairs <- kronecker(matrix(c(1, 0.5, 0.5, 1), 2), Matrix::Diagonal(nrow(g) / 2))
  y <- part$y + 0.5 * rep(stats::rnorm(nrow(g) / 2), 2)
  path <- function(...) function() updasc(g, y, covariates = part$covariates, ...)
  thinned <- g[, round(seq(1, ncol(g), length.out = 20000))]
  seconds <- race(rounds = 1, list(
    "default path" = path(), "with a kinship of sibling pairs" = path(kinship = pairs),
    "relatedness(cutoff = 0.05), 20,000 variants, two threads" = function() {
      relatedness(thinned, 0.05, threads = 2)
    },
    "principal_components(), two threads" = function() principal_components(g, threads = 2)
  ))
  list(relatives = figure(names(seconds), unname(seconds)))
}
