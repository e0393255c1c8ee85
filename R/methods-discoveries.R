#' Error rates and credible sets for the selected variables
#'
#' Fits the selected variables again, together and without the penalty. Each gets a q-value that
#' allows for the search over all columns, and a 95% credible set of the columns that could stand in
#' its place.
#'
#' @section What the columns mean:
#' `estimate`, `std.error` and `statistic` are those of [lm()], [glm()] or `coxph()` on the selected
#' variables and the covariates, or of the mixed model if the fit has a `kinship`. If the variables
#' separate the cases, the refit has the weak ridge of [updasc()].
#'
#' `p.value` is from the t-test for least squares, and otherwise from the likelihood-ratio test of
#' [drop1()], which holds where counts are small. Counts allow for overdispersion. In a mixed model
#' for cases, a variant with little information gets the score test with the saddlepoint. Where
#' calls are missing by phenotype, errors and tests are widened as in [marginal_scan()]. A variant
#' whose effect comes from the samples that lack a call of a linked one is tested on the others.
#'
#' All are computed as if the variables had been chosen in advance, so `p.value` is too small, and
#' an `estimate` that barely made it in is too large.
#'
#' `q.value` is Benjamini and Hochberg's adjustment of these p-values for as many tests as there are
#' penalized columns, with every unselected one given a p-value of 1. An unpenalized column was not
#' searched for, and has none.
#'
#' For the `credible.set`, the variable is left out, and each column that has a correlation of at
#' least 0.2 with it is scored given the other selected ones. Its z-score gives it Wakefield's Bayes
#' factor, with the prior variance that suits the best column. Where an effect nearly separates the
#' classes, the likelihood ratio takes the place of the score. The factors allow for a second effect
#' among these columns, too weak to be selected, so that a column with a signal of its own is not
#' taken for a rival.
#'
#' The set has the selected variable and the most probable others, up to a probability of 95%, best
#' first; identical columns enter together. For genotypes only the variants within 1 Mb or 250
#' variants on the same chromosome are tried, and those without a position.
#'
#' @section Groups and limits:
#' With `groups`, each selected group has one test, that all its coefficients are zero: the F-test
#' of [anova()] for least squares, and otherwise the likelihood ratio. Its
#' variables share that `p.value`, and a
#' `q.value` that allows for as many tests as there are groups. The column `group` numbers the
#' groups in the order in which `x` has them, and a group of several columns is its own credible
#' set.
#'
#' The estimates are free of any limits. A variable that the limits allow only one sign has a
#' one-sided `p.value`, and a credible set counts no evidence for a sign that is ruled out. In a
#' group's test, columns that a limit holds at zero count as degrees of freedom, which is
#' conservative.
#'
#' @section What is guaranteed:
#' Nothing exactly. If no column has an effect and the model is right, a q-value of at most 0.1
#' appears with a probability of about 0.1 or less, by Bonferroni's bound. Otherwise the share of
#' false discoveries and the sets' coverage are measured, in `vignette("gwas")`, and not proved. A
#' discovery stands for its set: it is true if a causal variant is in or linked to that.
#'
#' A set assumes that a causal column is behind the variable, that it is in `x`, and that the other
#' selected variables are right. Of two nearby effects that were selected as one, it holds one. The
#' lasso splits an effect over linked columns, which breaks the sets: use `penalty = "l0"` with
#' `swaps = TRUE`, as [find_loci()] does. Relatedness or ancestry that the fit ignores makes every
#' figure too confident.
#'
#' @inheritParams certify
#' @param x,y The data as they were fitted. For a fit from a formula, `x` is its data frame.
#' @param s One lambda, or the name of a selected one. A cross-validation, a score or loci default
#'   to the model that their `coef()` gives.
#' @param ... The `weights`, `offset`, `covariates` and `kinship` that were fitted. What
#'   [find_loci()] added to them need not be given.
#' @return A data frame with a row for each selected variable, strongest first: `variable`,
#'   `estimate`, `std.error`, `statistic`, `p.value`, `q.value` and `credible.set`, a list of names
#'   that [write.csv()] joins with semicolons.
#'   For genotypes it has the columns of [summary.updasc()] too. A variable that the others explain
#'   has `NA`. The covariates come last, without a q-value.
#' @examples
#' fit <- updasc(sparse_example$x, sparse_example$y, penalty = "l0", swaps = TRUE)
#' discoveries(fit, sparse_example$x, sparse_example$y)
#' @export
discoveries <- function(fit, x, y = NULL, s = "lambda.refit", ...) {
  stored <- check_fit(fit)
  observed <- given_again(stored, if (!missing(x)) genotypes_of(x) %||% x, y, ...)
  check_combination(observed, discoveries = TRUE)
  if (missing(s)) s <- default_s(fit)
  chosen <- chosen_model(fit, s)
  if (is.null(stored$added$background)) {
    problem <- open_problem(observed, stored$settings, runtime_settings(), solver = FALSE)
    on.exit(close_problem(problem))
    found <- discover(stored, chosen, problem)
  } else {
    found <- discover_beyond(stored, chosen, observed, runtime_settings())
  }
  table <- found$table
  if (inherits(fit, "updasc_loci")) {
    table$stands.out <- rep(TRUE, nrow(table))
    loci <- list(loci = table, linkage = found$linkage)
    return(with_sets(loci, observed, fit$coverage %||% 0.95, runtime_settings())$loci)
  }
  if (!is.null(found$joint)) table <- with_covariate_rows(table, stored, found$joint, problem)
  structure(table, class = c("updasc_discoveries", class(table)), model = describe_s(fit, s))
}

#' @export
print.updasc_discoveries <- function(x, ...) {
  reject_other_arguments(c(print_arguments, "row.names"), ...)
  if (!is.null(attr(x, "model"))) say(paste0("The model at ", attr(x, "model"), ", refitted:"))
  NextMethod()
}

# The covariates were not searched for, so they have no q-value, and come last.
with_covariate_rows <- function(table, fit, joint, problem) {
  names <- colnames(problem$observed$covariates)
  if (length(names) == 0) {
    return(table)
  }
  tests <- test_covariates(joint, is_least_squares(fit), problem$runtime)
  rows <- nrow(table) + seq_along(names)
  sets <- c(unclass(table$credible.set), as.list(names))
  table <- table[c(seq_len(nrow(table)), NA_integer_ * rows), ]
  table$variable[rows] <- names
  table[rows, c("estimate", "std.error", "statistic")] <- tests[1:3]
  table$p.value[rows] <- 10^-tests$log10p
  table$credible.set <- as_sets(sets)
  `rownames<-`(table, NULL)
}

# The `table`, and for each of its rows the `columns` and their `linkage`, from weigh_linkage().
discover <- function(fit, chosen, problem) {
  tested <- test_selected(fit, chosen, problem)
  table <- tested$table
  usable <- is.finite(fit$settings$factors %||% rep(1, fit$dim[1]))
  linkage <- lapply(chosen$columns, linkage_of, problem, usable)
  sets <- lapply(tested$units, function(unit) chosen$columns[tested$units == unit])
  for (at in which(lengths(sets) == 1 & !is.na(table$q.value))) {
    linkage[[at]] <- weigh_linkage(
      linkage[[at]], tested$joint, at, sets[[at]], fit$settings$limits, problem$runtime
    )
    sets[[at]] <- credible_set(linkage[[at]], sets[[at]])$column
  }
  table$credible.set <- as_sets(lapply(sets, function(set) column_names(fit, set)))
  strongest <- order(-tested$strength, -abs(table$statistic))
  table <- table[strongest, ]
  rownames(table) <- NULL
  list(
    table = table, linkage = linkage[strongest], columns = chosen$columns[strongest],
    joint = tested$joint
  )
}

# The `table` without its sets, and the `joint` fit. Rows with one of the `units` share a test,
# whose `strength` is minus the logarithm of its p-value.
test_selected <- function(fit, chosen, problem) {
  model <- problem$model
  settings <- fit$settings
  table <- variable_table(chosen)
  if (nrow(table) + ncol(model$extra) >= length(model$rows)) {
    abort("The model at `s` has too many variables to be refitted on ", fit$nobs, " rows.")
  }
  joint <- fit_selected(fit, chosen$columns, problem)
  covariance <- joint$dispersion * joint$inverse / model$sample_size
  inflation <- call_inflation(problem, chosen$columns)
  covariance <- covariance * sqrt(outer(inflation, inflation))
  tests <- test_table(joint$beta, sqrt(diag(covariance)), joint$df / inflation)
  values <- if (!is_least_squares(fit)) joint$columns(chosen$columns)
  lost <- function(members) {
    lost_chi_square(joint, members, values, problem$runtime) / max(inflation[members])
  }
  known <- which(!is.na(tests$statistic))
  if (!is_least_squares(fit)) {
    tests$log10p[known] <- chi_square_strength(vapply(known, lost, numeric(1)))
  } else if (family_entry(fit$family)$has_cases) {
    plain <- design_columns(problem$x, chosen$columns[known])
    # The information is then that of fewer than 25 cases.
    for (at in which(tests$std.error[known] * reach_of(plain, model$row_weights) > 0.2)) {
      strength <- mixed_score_strength(problem, joint$model$mixed, plain, at)
      if (is.finite(strength)) tests$log10p[known[at]] <- strength / inflation[known[at]]
    }
  }
  called <- among_called(joint, chosen$columns, problem)
  retested <- test_table(called$estimate, tests$std.error * sqrt(called$inflation), joint$df)
  weaker <- which(retested$log10p < tests$log10p)
  tests[weaker, ] <- retested[weaker, ]
  table$estimate <- tests$estimate
  table$standardized <- if (!is.null(chosen$variants)) tests$estimate * chosen$deviation
  table[c("std.error", "statistic")] <- tests[c("std.error", "statistic")]

  factors <- settings$factors %||% rep(1, fit$dim[1])
  searched <- factors[chosen$columns] > 0
  units <- settings$groups[chosen$columns] %||% chosen$columns
  units[!searched] <- -which(!searched)
  strength <- within_limits(tests, allowed_signs(settings$limits, chosen$columns))
  count <- fit$candidates
  if (!is.null(settings$groups)) {
    table$group <- settings$groups[chosen$columns]
    varies <- core_moments(problem$x$pointer, NULL)$deviation > 0
    groups <- replace(settings$groups, !(varies & factors > 0 & is.finite(factors)), NA)
    count <- length(unique(stats::na.omit(groups)))
    limited <- settings$groups[has_limit(settings)]
    for (group in unique(units[searched])) {
      members <- which(units == group)
      held <- if (group %in% limited) sum(groups == group, na.rm = TRUE) - length(members) else 0
      if (length(members) + held == 1) next
      strength[members] <- group_test(joint, covariance, members, held, if (!is.null(values)) lost)
    }
  }
  table$p.value <- 10^-strength
  p_values <- replace(table$p.value, !searched | duplicated(units), NA)
  table$q.value <- stats::p.adjust(p_values, "BH", count)[match(units, units)]
  list(table = table, joint = joint, units = units, strength = strength)
}

# Whether the limits let each of the `columns` go `down` and `up`.
allowed_signs <- function(bounds, columns) {
  if (is.null(bounds)) {
    return(list(down = TRUE, up = TRUE))
  }
  list(down = bounds$lower[columns] < 0, up = bounds$upper[columns] > 0)
}

# Minus the logarithms of the p-values, one-sided where the limits allow only one sign.
within_limits <- function(tests, signs) {
  one_sided <- rep_len(signs$down != signs$up, nrow(tests))
  agrees <- (tests$estimate > 0) == signs$up
  tail <- tests$log10p + log10(2)
  ifelse(one_sided, ifelse(agrees, tail, -log10(1 - 10^-tail)), tests$log10p)
}

# The same for the test that all `members` are zero: by the chi-square that is `lost` without them,
# or for least squares by the F-test. The data chose which columns a limit `held` at zero, so those
# count in its degrees of freedom.
group_test <- function(joint, covariance, members, held, lost) {
  members <- members[!is.na(joint$beta[members])]
  own <- covariance[members, members, drop = FALSE]
  if (length(members) == 0 || anyNA(own)) {
    return(NA_real_)
  }
  size <- length(members) + held
  if (!is.null(lost)) {
    return(chi_square_strength(lost(members), size))
  }
  z <- joint$beta[members] / sqrt(diag(own))
  ratio <- sum(z * solve(stats::cov2cor(own), z, tol = 0)) / size
  -stats::pf(ratio, size, joint$df, lower.tail = FALSE, log.p = TRUE) / log(10)
}

# joint_fit() of the `selected` columns, with the function that gives any `columns` on its scale.
fit_selected <- function(fit, selected, problem) {
  model <- problem$model
  kinship <- problem$observed$kinship$matrix
  shifts <- if (!fit$settings$intercept) core_moments(problem$x$pointer, NULL)$mean
  own_columns <- function(columns) {
    values <- design_columns(problem$x, columns)
    if (is.null(shifts)) values else values + rep(shifts[columns], each = nrow(values))
  }
  columns <- own_columns
  if (!is.null(kinship)) {
    if (!family_entry(fit$family)$is_linear || is.null(model$mixed)) {
      mixed <- fit_components(problem, own_columns(selected), fit$settings$mixed, again = FALSE)
      model <- whitened_model(unwhitened(model), kinship, mixed)
    }
    columns <- function(wanted) whiten(model$factor, own_columns(wanted))
  }
  # The default ridge was for the path's larger models, and this one may not need it.
  ridge <- if (isTRUE(fit$settings$separated)) 0 else fit$ridge
  joint_of_columns(model, columns, selected, problem$runtime, ridge)
}
