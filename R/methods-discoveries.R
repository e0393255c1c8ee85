#' Error rates and credible sets for the selected variables
#'
#' Fits the selected variables again, together and without the penalty. Each gets a q-value that
#' allows for the search over all columns, and a 95% credible set of the columns that could stand in
#' its place.
#'
#' @section What the columns mean:
#' `estimate`, `std.error`, `statistic` and `p.value` are those of [lm()], [glm()] or `coxph()` on
#' the selected variables and the covariates, or of the mixed model if the fit has a `kinship`.
#' Counts allow for overdispersion. They are computed as if the variables had been chosen in
#' advance, so `p.value` is too small, and an `estimate` that barely made it in is too large. If the
#' variables separate the cases, the refit has the weak ridge of [updasc()].
#'
#' `q.value` is Benjamini and Hochberg's adjustment of these p-values for as many tests as there are
#' penalized columns, with every unselected one given a p-value of 1. An unpenalized column was not
#' searched for, and has none.
#'
#' For the `credible.set`, the variable is left out, and each column that has a correlation of at
#' least 0.2 with it is scored given the other selected ones. The columns are weighed by
#' \eqn{\exp(z^2 / 2)}. The set has the selected variable and the heaviest others, up to 95% of the
#' weight, heaviest first; identical columns enter together. For genotypes only the variants within
#' 1 Mb or 250 variants on the same chromosome are tried.
#'
#' @section What is guaranteed:
#' Nothing exactly. If no column has an effect and the model is right, a q-value of at most 0.1
#' appears with a probability of about 0.1 or less, by Bonferroni's bound. Otherwise the share of
#' false discoveries and the sets' coverage are measured, in `vignette("gwas")`, and not proved. A
#' discovery stands for its set: it is true if a causal variant is in or linked to that.
#'
#' A set assumes that one causal column is behind the variable, that it is in `x`, and that the
#' other selected variables are right. Two nearby effects that were selected as one break this. So
#' does the lasso, which splits an effect over linked columns: use `penalty = "l0"` with
#' `swaps = TRUE`, as [find_loci()] does. Relatedness or ancestry that the fit ignores makes every
#' figure too confident.
#'
#' @inheritParams certify
#' @param x,y The data as they were fitted. For a fit from a formula, `x` is its data frame.
#' @param s One lambda, or the name of a selected one.
#' @param ... The `weights`, `offset`, `covariates` and `kinship` that were fitted.
#' @return A data frame with a row for each selected variable, strongest first: `variable`,
#'   `estimate`, `std.error`, `statistic`, `p.value`, `q.value` and `credible.set`, a list of names.
#'   For genotypes it has the columns of [summary.updasc()] too. A variable that the others explain
#'   has `NA`.
#' @examples
#' fit <- updasc(sparse_example$x, sparse_example$y, penalty = "l0", swaps = TRUE)
#' discoveries(fit, sparse_example$x, sparse_example$y)
#' @export
discoveries <- function(fit, x, y = NULL, s = "lambda.refit", ...) {
  chosen <- chosen_model(fit, s)
  fit <- check_fit(fit)
  observed <- given_again(fit, if (!missing(x)) genotypes_of(x) %||% x, y, ...)
  model <- prepare_model(observed, fit$settings$intercept)
  with_design(observed$x, model$rows, model$response$weights, runtime_settings(), function(design) {
    discover(fit, chosen, design, model, observed)$table
  })
}

# The `table`, and for each of its rows the `linkage`: the columns tried, and their r^2 with it.
# `design` is plain, and `model` may be whitened already.
discover <- function(fit, chosen, design, model, observed) {
  tested <- test_selected(fit, chosen, design, model, observed)
  table <- tested$table
  model <- model$plain %||% model
  usable <- is.finite(fit$settings$factors %||% rep(1, fit$dim[1]))
  linkage <- lapply(chosen$columns, linkage_of, design, model, observed$x, usable)
  table$credible.set <- lapply(seq_len(nrow(table)), function(at) {
    own <- chosen$columns[at]
    close <- linkage[[at]]$column[which(linkage[[at]]$r2 >= 0.2^2)]
    is_open <- !is.na(table$q.value[at])
    column_names(fit, if (is_open) credible_set(tested$joint, at, union(own, close)) else own)
  })
  strongest <- order(-abs(table$statistic))
  table <- table[strongest, ]
  rownames(table) <- NULL
  list(table = table, linkage = linkage[strongest])
}

# The `table` without its sets, and the `joint` fit.
test_selected <- function(fit, chosen, design, model, observed) {
  table <- variable_table(chosen)
  if (nrow(table) + ncol(model$extra) >= length(model$rows)) {
    abort("The model at `s` has too many variables to be refitted on ", fit$nobs, " rows.")
  }
  joint <- refit_selected(fit, chosen$columns, design, model, observed$kinship$matrix)
  errors <- sqrt(joint$dispersion * diag(joint$inverse) / model$sample_size)
  tests <- test_table(joint$beta, errors, joint$df)
  searched <- (fit$settings$factors[chosen$columns] %||% rep(1, nrow(table))) > 0
  table$estimate <- tests$estimate
  table$standardized <- if (!is.null(chosen$variants)) tests$estimate * chosen$deviation
  table[c("std.error", "statistic")] <- tests[c("std.error", "statistic")]
  table$p.value <- 10^-tests$log10p
  table$q.value <- stats::p.adjust(replace(table$p.value, !searched, NA), "BH", fit$candidates)
  list(table = table, joint = joint)
}

# joint_fit() of the `selected` columns, with the function that gives any `columns` on its scale.
refit_selected <- function(fit, selected, design, model, kinship) {
  shifts <- if (!fit$settings$intercept) core_moments(design$pointer, NULL)$mean
  plain <- function(columns) {
    values <- design_columns(design, columns)
    if (is.null(shifts)) values else values + rep(shifts[columns], each = nrow(values))
  }
  columns <- plain
  if (!is.null(kinship)) {
    if (fit$family == "binomial" || is.null(model$plain)) {
      model <- model$plain %||% model
      mixed <- fit_components(model, kinship, plain(selected), fit$settings$mixed, again = FALSE)
      model <- whitened_model(model, kinship, mixed)
    }
    columns <- function(wanted) whiten(model$factor, plain(wanted))
  }
  values <- columns(selected)
  joint <- joint_fit(model, values, fit$ridge) %||% joint_fit(model, values, 1 / model$sample_size)
  if (is.null(joint)) abort("The covariates alone separate or saturate `y`.")
  c(joint, list(columns = columns, sample_size = model$sample_size))
}

# unpenalized_fit(), with what tests need. A = [columns, extra] and H is the Hessian of the loss:
# `curved` is H A, `inverse` is (A' H A)^-1, and the covariance of the coefficients is that times
# `dispersion` over the sample size. A column that the earlier ones explain has NA.
joint_fit <- function(model, columns, ridge) {
  weights <- model$response$weights
  fixed <- ncol(model$extra)
  decomposition <- qr(sqrt(weights) * cbind(model$extra, columns))
  independent <- decomposition$pivot[seq_len(decomposition$rank)] - fixed
  kept <- sort(independent[independent > 0])
  values <- columns[, kept, drop = FALSE]
  fit <- unpenalized_fit(
    model, if (length(kept) > 0) values else matrix(0, length(weights), 1), ridge
  )
  if (is.null(fit)) {
    return(NULL)
  }
  all <- cbind(values, model$extra[, independent[independent <= 0] + fixed, drop = FALSE])
  fit$hessian <- function(vectors) {
    core_hessian(c(model$response, expected = TRUE), fit$eta, vectors)
  }
  fit$curved <- fit$hessian(all)
  ridges <- c(ridge * colSums(weights * values^2), numeric(ncol(all) - length(kept)))
  information <- crossprod(all, fit$curved) + diag(ridges, ncol(all))
  fit$position <- match(seq_len(ncol(columns)), kept)
  fit$whole_inverse <- if (ncol(all) > 0) {
    tryCatch(chol2inv(chol(information)), error = function(e) information * NA)
  } else {
    information
  }
  fit$inverse <- fit$whole_inverse[fit$position, fit$position, drop = FALSE]
  fit$beta <- fit$beta[fit$position]
  c(fit, dispersion_of(model, fit, ncol(all)))
}

dispersion_of <- function(model, fit, size) {
  if ((model$plain %||% model)$response$family == "gaussian") {
    df <- max(model$sample_size - size, 1)
    # An exact fit must not divide by zero.
    loss <- max(fit$loss, 1e-24 * model$null_loss)
    return(list(dispersion = 2 * loss * model$sample_size / df, df = df))
  }
  pearson <- sum(model$dispersion_weights * fit$residual^2) / sum(fit$curvature)
  list(dispersion = max(pearson, model$least_dispersion), df = Inf)
}

# The usable columns that could be linked to `column`, and their squared correlations with it.
linkage_of <- function(column, design, model, x, usable) {
  near <- if (has_genotypes(x)) variants_near(x, column) else seq_along(usable)
  near <- near[usable[near]]
  deviations <- core_moments(design$pointer, near)$deviation
  weighted <- model$response$weights * design_columns(design, column)
  products <- drop(design_cross(design, weighted, if (length(near) < length(usable)) near))
  r2 <- (products / (deviations * deviations[near == column]))^2
  data.frame(column = near, r2 = replace(r2, deviations == 0, NA))
}

variants_near <- function(g, column) {
  same <- which(chromosomes_of(g) == chromosomes_of(g[, column]))
  positions <- g$variants$position[g$columns[same]]
  ranks <- rank(positions, ties.method = "first")
  own <- same == column
  is_placed <- any(positions != positions[1])
  same[abs(ranks - ranks[own]) <= 250 | is_placed & abs(positions - positions[own]) <= 1e6]
}

# With C = (A' H A)^-1, a column u has the regression t = C A' H u on the model. Leaving out
# variable i, of coefficient b, gives u the score u'r + t_i b / C_ii, and that the variance
# u'H u - u'H A t + t_i^2 / C_ii. The first of the `candidates` is variable i itself.
credible_set <- function(joint, at, candidates) {
  i <- joint$position[at]
  own <- joint$whole_inverse[i, i]
  chi_squares <- by_batch(candidates, length(joint$residual), function(batch) {
    columns <- joint$columns(batch)
    products <- crossprod(joint$curved, columns)
    regressions <- joint$whole_inverse %*% products
    whole <- colSums(columns * joint$hessian(columns))
    variances <- whole - colSums(products * regressions) + regressions[i, ]^2 / own
    scores <- drop(crossprod(columns, joint$residual)) + regressions[i, ] * joint$beta[at] / own
    ifelse(variances > 1e-8 * whole, scores^2 / variances, 0)
  }) * joint$sample_size / joint$dispersion
  weights <- exp((chi_squares - max(chi_squares)) / 2)
  sorted <- sort(weights, decreasing = TRUE)
  lightest <- sorted[which(cumsum(sorted) >= 0.95 * sum(sorted))[1]]
  inside <- weights >= lightest * (1 - 1e-6) | seq_along(weights) == 1
  candidates[inside][order(-signif(weights[inside], 6))]
}
