# Calls that are missing by phenotype, as when only the extremes or the cases were typed.
#
# A missing call counts as its variant's mean, so a score is a sum over the called samples alone.
# Its variance is then theirs, which is not that of all samples.

# For each variant of the open `design`, the number `n` of called samples, the `frequency`, and the
# `inflation` of its score's variance. `residual` is that of the null model, times the `weights`.
#
# The inflation is the residual's variance among the called over that among all. With m of N calls
# missing at random, and k the kurtosis, it has the variance (k - 1) m / (N (N - m)). It is taken as
# 1 unless it is 2.5 of those deviations above that.
call_summary <- function(design, weights, residual) {
  stored <- in_stored_rows(design, cbind(weights, residual))
  roots <- sqrt(stored[, 1])
  scaled <- ifelse(roots > 0, stored[, 2] / roots, 0)
  scaled <- scaled - roots * sum(roots * scaled) / sum(roots^2)
  means <- core_moments(design$pointer, NULL)$mean
  sums <- core_called_sums(design$pointer, cbind(roots, scaled), matrix(0, 2, length(means)), 1L)
  all <- sum(roots > 0)
  n <- all - sums[2, ]
  ratio <- sums[4, ] / pmax(n - 1, 1) / (sum(scaled^2) / (all - 1))
  kurtosis <- all * sum(scaled^4) / sum(scaled^2)^2
  chance <- sqrt(max(kurtosis - 1, 0) * sums[2, ] / (all * pmax(n, 1)))
  is_inflated <- !is.na(ratio) & ratio > 1 + pmax(2.5 * chance, 0.02)
  data.frame(n = as.integer(n), frequency = means / 2, inflation = ifelse(is_inflated, ratio, 1))
}

# That inflation for some `columns` of a problem.
call_inflation <- function(problem, columns) {
  g <- genotypes_of(problem$observed$x)
  if (is.null(g) || length(columns) == 0) {
    return(rep(1, length(columns)))
  }
  model <- unwhitened(problem$model)
  design <- open_design(g[, columns], model$rows, model$row_weights, problem$runtime)
  on.exit(close_design(design))
  call_summary(design, model$row_weights, null_model(model, problem$runtime)$residual)$inflation
}
