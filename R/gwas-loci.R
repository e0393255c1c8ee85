#' Find the loci behind a trait
#'
#' A whole association analysis in one call: it allows for relatedness and ancestry, selects
#' variants jointly, and gives each an effect, a q-value and a credible set. The result says what
#' was done.
#'
#' The variants are selected by [updasc()] with the l0 penalty, swaps and an adaptive grid, at
#' `lambda.refit`. The next models of the path are taken too, for as long as all their variants have
#' a q-value of at most 0.05. [discoveries()] makes the table, and its help says what is and is not
#' guaranteed. [marginal_scan()] gives the p-values for the plots.
#'
#' With `kinship = "auto"` and up to 5,000 samples, the kinship is [relatedness()] on all variants,
#' which covers families and ancestry alike. With more samples, ten [principal_components()] become
#' covariates, and the kinship holds the pairs that are related by 0.05 or more beyond them, on at
#' most 20,000 unlinked variants. That cutoff is raised if chance alone would reach it. Either
#' kinship is left out unless it explains a significant part of the trait, at 5%, beyond the largest
#' effects. The Poisson and Cox families have no mixed model, and get the components alone.
#'
#' @inheritParams updasc
#' @param g Genotypes from [read_plink()] or [plink_qc()].
#' @param kinship `"auto"`, or as for [updasc()]; `FALSE` treats the samples as unrelated.
#' @param ... Other arguments of [updasc()], such as `weights`, `exclude`, `penalty` or `threads`.
#' @return An object of class `"updasc_loci"`, a list with the table `loci`, which `as.data.frame()`
#'   and `tidy()` also give; the `steps` that were taken; the path in `updasc.fit` and the chosen
#'   `lambda`; and the `scan`.
#' @seealso [plot.updasc_loci()], `vignette("gwas")`.
#' @examples
#' g <- read_plink(system.file("extdata", "example.bed", package = "updasc"))
#' loci <- find_loci(g)
#' loci
#' plot(loci)
#' @export
find_loci <- function(g, y, covariates = NULL, family = "gaussian", kinship = "auto", ...) {
  g <- check_genotypes(if (!missing(g)) g, "g")
  arguments <- updasc_arguments(...)
  given <- names(match.call(updasc, as.call(c(quote(updasc), list(...)))))
  refuse_arguments(given, "find_loci")
  defaults <- list(penalty = "l0", grid = "adaptive", nlambda = 30)
  list2env(defaults[!names(defaults) %in% given], arguments)
  y <- if (!missing(y)) y %||% abort("`y` is NULL.")
  observed <- new_observations(g, y, family, covariates, arguments)
  trace <- check_flag(arguments$trace.it, "trace.it")
  announce <- function(...) if (trace) message(...)
  runtime <- runtime_settings(arguments$threads)
  settings <- path_settings(arguments, observed)
  if (!"swaps" %in% given) {
    arguments$swaps <- !needs_basis(settings) && settings$safeguard &&
      settings$penalty$name != "lasso"
  }
  check_combination(
    observed, list(settings), find_loci = TRUE,
    kinship = !is.character(kinship) && asks_for_kinship(kinship)
  )

  observed <- if (is.character(kinship)) {
    check_choice(kinship, "kinship", "auto")
    announce("Finding relatedness and ancestry.")
    add_structure(observed, settings, runtime)
  } else {
    add_kinship(observed, kinship, runtime)
  }
  announce("Selecting variants.")
  found <- select_loci(observed, path_settings(arguments, observed), runtime, arguments$dfmax)
  if (is.null(found$fit$settings$mixed)) observed$kinship <- NULL
  fit <- found$fit
  fit$call <- call_without_data(written_call(sys.nframe())$call, "find_loci")
  warn_about_path(fit)
  if (fit$stop.reason == "dfmax" && found$lambda == min(fit$lambda)) {
    warn("The selected model is the last that `dfmax` allows. A larger one may find more loci.")
  }
  warn_if_sex_is_ignored(found$table, observed)
  announce("Testing each variant alone.")
  structure(class = "updasc_loci", list(
    loci = found$table, steps = found$steps, lambda = found$lambda, updasc.fit = fit,
    scan = scan_observations(observed, runtime, fit$settings$mixed$null),
    linkage = found$linkage, call = fit$call, format.version = format_version
  ))
}

# The result of discover(), with the `fit`, the chosen `lambda` and the `steps` that were taken.
select_loci <- function(observed, settings, runtime, dfmax) {
  problem <- open_problem(observed, settings, runtime)
  on.exit(close_problem(problem))
  if (is.null(dfmax)) settings$dfmax <- enough_variables(problem)
  fit <- finish_fit(solve_with_defaults(problem, settings, TRUE), problem, TRUE)
  lambda <- last_significant(fit, problem)
  steps <- c(observed$structure, describe_kinship(observed, fit), describe_selection(fit, lambda))
  found <- discover(fit, chosen_model(fit, lambda), problem)
  c(found, list(fit = fit, lambda = lambda, steps = steps))
}

# `observed` with the kinship and the components that suit its size.
add_structure <- function(observed, settings, runtime) {
  rows <- which(observed$weights > 0)
  has_mixed_model <- !is.null(family_entry(observed$family)$linearize) &&
    observed$weight_type == "precision" && settings$intercept
  if (has_mixed_model && length(rows) <= capacity$automatic_kinship) {
    observed <- add_kinship(observed, TRUE, runtime)
    observed$kinship$optional <- TRUE
    return(observed)
  }
  g <- check_allele_counts(observed$x[rows, ], "`g`")
  variants <- unlinked_variants(g, runtime)
  # On few variants, components would explain the loci themselves.
  if (length(variants) < 1000) {
    observed$structure <- "There are too few unlinked variants to tell ancestry or relatedness."
    return(observed)
  }
  thinned <- variants[unique(round(seq(1, length(variants), length.out = 20000)))]
  components <- leading_components(g[, thinned], min(10, ceiling(length(rows) / 20)), runtime)
  added <- matrix(0, nrow(observed$x), ncol(components), dimnames = dimnames(components))
  added[rows, ] <- components
  observed$covariates <- cbind(observed$covariates, added)
  observed$structure <- paste0(
    "Added ", count_of(ncol(added), "principal component"), " of ",
    count_of(length(thinned), "unlinked variant"), " as covariates."
  )
  observed$given[["covariates"]] <- TRUE
  if (has_mixed_model) add_relatives(observed, g[, thinned], components, runtime) else observed
}

add_relatives <- function(observed, g, components, runtime) {
  sampled <- unique(round(seq(1, nrow(g), length.out = 500)))
  chance <- genetic_relationships(g, sampled, runtime)
  cutoff <- max(0.05, signif(5 * stats::mad(chance[lower.tri(chance)]), 2))
  kinship <- genetic_relationships(g, seq_len(nrow(g)), runtime, cutoff, components)
  pairs <- length(kinship@x) - nrow(g)
  observed$structure <- c(
    observed$structure,
    paste0("Found ", count_of(pairs, "pair"), " related by ", cutoff, " or more.")
  )
  if (pairs > 0) observed$kinship <- list(matrix = kinship, from_x = FALSE, optional = TRUE)
  observed
}

# Swaps cost a scan for each variable, so their path ends a little beyond the model that one
# without them selects.
enough_variables <- function(problem) {
  settings <- problem$settings
  most <- settings$dfmax
  unpenalized <- sum(settings$factors == 0)
  settings[c("swaps", "grid", "nlambda")] <- list(FALSE, "fixed", 100L)
  for (size in c(widened_size(40, settings), widened_size(300, settings), most)) {
    settings$dfmax <- as.integer(min(unpenalized + size, most))
    path <- solve_with_defaults(problem, settings, TRUE)
    selected <- length(refitted_support(path))
    has_turned <- selected < max(diff(path$coefficients$starts), 0)
    if (has_turned || path$stop != "dfmax" || settings$dfmax == most) break
  }
  as.integer(min(max(ceiling(1.5 * selected), unpenalized) + widened_size(10, settings), most))
}

# Males and females differ in their genotypes on X and Y, and in most traits.
warn_if_sex_is_ignored <- function(loci, observed) {
  if (!any(loci$chromosome %in% c("X", "Y"))) {
    return(invisible())
  }
  rows <- which(observed$weights > 0)
  male <- is_male(observed$x)[rows]
  covariates <- observed$covariates[rows, , drop = FALSE]
  is_adjusted <- if (all(is.na(observed$x$samples$sex))) {
    any(apply(covariates, 2, function(column) length(unique(column)) == 2))
  } else {
    mean(qr.resid(qr(cbind(1, covariates)), male + 0)^2) <= 0.1 * stats::var(male) + 1e-12
  }
  if (!is_adjusted) warn("Loci on X or Y may only mark sex, which is not among the `covariates`.")
}

# The EBIC asks for more evidence than an error rate does, and the more so the larger the study.
last_significant <- function(fit, problem) {
  lambda <- fit$lambda.refit
  size <- fit$df[match(lambda, fit$lambda)]
  for (at in which(fit$lambda < lambda)) {
    if (fit$df[at] <= size) next
    chosen <- chosen_model(fit, fit$lambda[at])
    q_values <- test_selected(fit, chosen, problem)$table$q.value
    if (any(q_values > 0.05, na.rm = TRUE)) break
    lambda <- fit$lambda[at]
    size <- fit$df[at]
  }
  lambda
}

describe_kinship <- function(observed, fit) {
  describe_mixed_model(fit) %||% if (is.null(observed$kinship)) {
    "No mixed model was used."
  } else {
    "The kinship explains no significant part of the trait, so no mixed model was used."
  }
}

describe_selection <- function(fit, lambda) {
  sizes <- fit$df[match(c(fit$lambda.refit, lambda), fit$lambda)]
  c(
    paste0(
      "On a path of up to ", count_of(max(fit$df), "variant"),
      if (uses_swaps(fit$settings)) " with swaps",
      ", lambda.refit selects ", sizes[1], ".",
      if (diff(sizes) > 0) paste0(" With ", diff(sizes), " more, all still have q <= 0.05.")
    ),
    describe_separation(fit)
  )
}
