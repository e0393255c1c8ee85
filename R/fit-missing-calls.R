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
  ratio <- sums[5, ] / pmax(n - 1, 1) / (sum(scaled^2) / (all - 1))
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

# A missing call leaves its variant's effect in the residual, where a linked variant can stand in
# for it. So each of the `columns` of the `joint` fit may have another slope in the samples that
# lack a call of one that is linked to it. If they are over 3%, or that slope is significant, the
# column has the `estimate` and variance `inflation` of the other samples, unless it is the
# strongest of those that are linked. The others have NA and 1.
among_called <- function(joint, columns, problem) {
  found <- list(estimate = rep(NA_real_, length(columns)), inflation = rep(1, length(columns)))
  g <- genotypes_of(problem$observed$x)
  own <- diag(joint$inverse)
  is_linked <- joint$inverse^2 > 0.04 * outer(own, own) & !diag(length(columns))
  is_linked[is.na(is_linked)] <- FALSE
  linked <- which(rowSums(is_linked) > 0)
  if (is.null(g) || length(linked) == 0) {
    return(found)
  }
  is_missing <- missing_calls(g[problem$model$rows, columns[linked]], problem$runtime)
  uncalled <- is_missing %*% is_linked[linked, linked] > 0
  slopes <- in_model(joint$model, design_columns(problem$x, columns[linked]) * uncalled)
  given <- scores_given(replace(joint, "columns", list(identity)), slopes)
  shares <- given$regressions[cbind(joint$position[linked], seq_along(linked))]
  estimates <- joint$beta[linked] - shares * given$scores / given$variances
  inflations <- 1 + shares^2 / (given$variances * own[linked])
  is_significant <- given$scores^2 * joint$sample_size > 3.84 * joint$dispersion * given$variances
  differs <- given$variances > 1e-8 * given$whole & (is_significant | colMeans(uncalled) > 0.03)
  strengths <- ifelse(differs, estimates^2 / inflations, joint$beta[linked]^2) / own[linked]
  is_weaker <- differs & rowSums(is_linked[linked, linked] & outer(strengths, strengths, "<")) > 0
  found$estimate[linked[is_weaker]] <- estimates[is_weaker]
  found$inflation[linked[is_weaker]] <- inflations[is_weaker]
  found
}

# For the same reason, the `columns` at their mean where a linked one of the `loci` has no call.
where_called <- function(problem, columns, loci) {
  values <- design_columns(problem$x, columns)
  if (length(loci) == 0) {
    return(values)
  }
  g <- genotypes_of(problem$observed$x)
  is_missing <- missing_calls(g[problem$model$rows, loci], problem$runtime)
  is_linked <- stats::cor(design_columns(problem$x, loci), values)^2 > 0.04
  values * (is_missing %*% replace(is_linked, is.na(is_linked), FALSE) == 0)
}

# Of the variants that are linked to the loci, as a step of find_loci().
describe_missing_calls <- function(scan, linkage, observed) {
  near <- unique(unlist(lapply(linkage, function(own) own$column[which(own$r2 >= 0.2)])))
  share <- 1 - mean(scan$n[near]) / sum(observed$weights > 0)
  if (isTRUE(share > 0.03)) {
    paste(
      as_percent(share), "of the calls at the loci are missing, which can split a locus and",
      "misplace its set. Impute them first: see ?as_genotypes."
    )
  }
}
