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
#' @section Loci that stand out, and peaks:
#' The selected variants have `stands.out = TRUE`: they hold given one another and the whole
#' genome's background. That background includes their own chromosome, and can explain a real locus
#' away. So each significant peak of the scan that they do not explain gets a row too, with
#' `stands.out = FALSE` and the scan's effect and p-value. Its `q.value` is over the scan. It shows
#' linkage to the trait, which may come from many small effects.
#'
#' Significant is below 0.05 over the number of variants, or below 5e-8 if that is more. A variant
#' is explained if, given the loci, it is no longer significant and has lost a quarter of its
#' chi-square.
#'
#' @section Relatedness and ancestry:
#' With `kinship = "auto"` and up to 5,000 samples, the kinship is [relatedness()] on all variants,
#' which covers families and ancestry alike. With fewer than 200 unlinked variants, as in a region,
#' a panel or a cross, it would be made of the variants under test. It is then used only if the odd
#' and the even chromosomes agree on who is related, or if a single chromosome has 100 of them.
#'
#' With more samples, ten [principal_components()] become covariates, and the kinship holds the
#' pairs that are related by 0.05 or more beyond them, on at most 20,000 unlinked variants. That
#' cutoff is raised if chance alone would reach it. The Poisson and Cox families have no mixed
#' model, and get the components alone.
#'
#' The selection leaves either kinship out unless it explains a significant part of the trait, at
#' 5%, beyond the largest effects. The scan always keeps it.
#'
#' @section Large studies:
#' Beyond 5,000 samples, a Gaussian trait is first predicted by [average_models()] without each
#' fifth of the chromosomes. Their variants are selected and tested on what is left, which has less
#' noise. `updasc.fit` is then the unpenalized fit of the loci alone to the trait itself, so its
#' coefficients are a little noisier than the table's. With `groups` or `dfmax`, only the scan uses
#' the residual.
#'
#' @inheritParams updasc
#' @section Summary statistics:
#' The solver proposes variants down to a z-score of 3.5. Those that are linked are then tested
#' together on the panel's own correlations, and the weakest leaves until all have q <= 0.05. A
#' variant also leaves if the others explain 90% of it. The panel's error counts as noise, so a
#' small panel finds fewer loci near strong ones. Variants that the loci leave significant are
#' tried too. `updasc.fit` is the unpenalized fit of the loci alone.
#'
#' @param g Genotypes from [read_plink()] or [plink_qc()], or summary statistics from
#'   [read_sumstats()].
#' @param kinship `"auto"`, or as for [updasc()]; `FALSE` treats the samples as unrelated.
#' @param ... Other arguments of [updasc()], such as `weights`, `exclude`, `penalty` or `threads`.
#' @param coverage The probability that each credible set must reach.
#' @return An object of class `"updasc_loci"`, a list with the table `loci`, which `as.data.frame()`
#'   and `tidy()` also give; the `steps` that were taken; the path in `updasc.fit` and the chosen
#'   `lambda`; the `scan`; and the `covariates` and `kinship` that were added, if any. [certify()]
#'   and [discoveries()] find those two by themselves.
#'
#'   `sets` has a row for each member of each credible set: its `locus`, which is a row number of
#'   the table, the `variable`, the `probability` that it is behind that locus, and its natural log
#'   Bayes factor, `log.bf`. In the table, `coverage` is the sum of a set's probabilities, and
#'   `purity` the least absolute correlation within it. A purity under 0.5 means that the data do
#'   not tie the signal to one haplotype. A group or an unpenalized variant has no probabilities.
#' @seealso [plot.updasc_loci()], [write_sumstats()], `vignette("gwas")`.
#' @examples
#' g <- read_plink(system.file("extdata", "example.bed", package = "updasc"))
#' loci <- find_loci(g)
#' loci
#' plot(loci)
#' @export
find_loci <- function(g, y, covariates = NULL, family = "gaussian", kinship = "auto", ...,
                      coverage = 0.95) {
  g <- check_loci_data(if (!missing(g)) g)
  coverage <- check_number(coverage, "coverage", 0, 1, open = TRUE)
  arguments <- updasc_arguments(...)
  given <- given_arguments(arguments)
  refuse_arguments(given, "find_loci")
  # Weak effects enter at nearly the same lambda, so the grid is three times as fine as usual.
  defaults <- list(penalty = "l0", nlambda = 300)
  list2env(defaults[!names(defaults) %in% given], arguments)
  y <- if (!missing(y)) y %||% abort("`y` is NULL.")
  observed <- new_observations(g, y, family, covariates, arguments)
  trace <- check_flag(arguments$trace.it, "trace.it")
  announce <- function(...) if (trace) message(...)
  runtime <- runtime_settings(arguments$threads)
  settings <- path_settings(arguments, observed)
  call <- call_without_data(written_call(sys.nframe())$call, "find_loci")
  if (is_sumstats(g)) {
    loci <- loci_of_sumstats(observed, settings, arguments$dfmax, kinship, runtime, call)
    return(with_sets(loci, observed, coverage, runtime))
  }
  if (!"swaps" %in% given) arguments$swaps <- can_swap(settings)
  check_combination(
    observed, list(settings), find_loci = TRUE,
    kinship = !is.character(kinship) && asks_for_kinship(kinship)
  )

  if (missing(family)) hint_if_binary(observed, y)
  if (is.character(kinship)) announce("Finding relatedness and ancestry.")
  observed <- add_asked_structure(observed, kinship, settings$intercept, runtime)
  if (isTRUE(observed$has_background)) announce("Predicting the trait from other chromosomes.")
  background <- polygenic_background(list(observed), runtime)[[1]]
  announce("Selecting variants.")
  settings <- path_settings(arguments, observed)
  found <- select_loci(observed, settings, runtime, arguments$dfmax, background)
  fit <- found$fit
  fit$call <- call
  fit$added <- c(observed$added, fit$added)
  used <- if (!is.null(fit$settings$mixed)) observed$kinship
  if (isTRUE(used$optional) && !used$from_x) fit$added$kinship <- used$matrix
  warn_about_path(fit)
  if (ends_at_cap(fit, found$lambda) && !is.null(arguments$dfmax)) {
    warn("The selected model is the last that `dfmax` allows. A larger one may find more loci.")
  }

  announce("Testing each variant alone.")
  scan <- scan_observations(observed, runtime, found$null, background = background)
  found <- add_peaks(found, scan, observed, runtime, found$null, background)
  warn_if_sex_is_ignored(found$table, observed)
  warn_if_confounded(scan, observed, runtime)
  steps <- c(
    found$steps, describe_scan(scan, found$table, background),
    describe_missing_calls(scan, found$linkage, observed)
  )
  loci <- structure(class = "updasc_loci", list(
    loci = found$table, steps = steps,
    lambda = found$lambda, updasc.fit = fit, scan = scan, linkage = found$linkage, call = fit$call,
    covariates = fit$added$covariates, format.version = format_version,
    kinship = fit$added$kinship %||% if (isTRUE(used$from_x)) TRUE
  ))
  with_sets(loci, observed, coverage, runtime)
}

check_loci_data <- function(g) if (is_sumstats(g)) g else check_genotypes(g, "g")

can_swap <- function(settings) {
  !needs_basis(settings) && settings$safeguard && settings$penalty$name != "lasso"
}

# The result of discover(), with the `fit`, the chosen `lambda`, the `steps` that were taken, and
# the mixed model without variants, `null`, if there is a kinship.
select_loci <- function(observed, settings, runtime, dfmax, background) {
  # A cap or a group may span the folds.
  if (!is.null(background) && is.null(dfmax) && !needs_basis(settings)) {
    return(select_beyond(observed, settings, runtime, background))
  }
  problem <- open_problem(observed, settings, runtime)
  on.exit(close_problem(problem))
  path <- significant_path(problem)
  fit <- path$fit
  steps <- c(
    observed$structure, describe_kinship(observed, fit),
    describe_selection(fit$settings, fit, path$lambda)
  )
  null <- (fit$settings$mixed %||% problem$unused_mixed)$null
  found <- discover(fit, chosen_model(fit, path$lambda), problem)
  c(found, path[c("fit", "lambda")], list(steps = steps, null = null))
}

# The `fit`, far enough that only a `dfmax` of the user's decides its last significant `lambda`.
significant_path <- function(problem) {
  settings <- problem$settings
  if (settings$may_grow) {
    half <- min(uncapped_size(settings, problem$observed), length(problem$model$rows) %/% 2)
    settings$dfmax <- as.integer(max(half, settings$dfmax))
  }
  solve_with_defaults(problem, settings, TRUE, function(problem, refit) {
    count <- 0
    wanted <- sum(settings$factors == 0) + widened_size(6, settings)
    repeat {
      count <- count_for_size(problem, count, wanted)
      path <- finish_path(problem, count, refit)
      if (!is.null(empty_model_settings(path, problem) %||% ridged_settings(path, problem))) {
        return(path)
      }
      fit <- finish_fit(path, problem, FALSE)
      size <- max(fit$df)
      # An error rate admits more variables than the EBIC, but tests of them are dear.
      if (path$stop != "enough" || size > 1.2 * fit$df[refitted_point(fit)] + 2) {
        lambda <- last_significant(fit, problem)
        if (path$stop != "enough" || fit$df[match(lambda, fit$lambda)] < size) break
      }
      wanted <- 1.25 * size + 3
    }
    list(fit = finish_fit(path, problem, TRUE), lambda = lambda, stop = "enough")
  })
}

# How many lambdas an open path needs for a model of `size` variables, beyond the `done` first.
count_for_size <- function(problem, done, size) {
  repeat {
    done <- done + 1
    point <- advance_path(problem, done - 1, done)
    if (point$stop != "enough" || sizes_along(point) >= size) {
      return(done)
    }
  }
}

ends_at_cap <- function(fit, lambda) {
  fit$stop.reason == "dfmax" && fit$df[match(lambda, fit$lambda)] == max(fit$df)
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
  # The path takes missing calls to be missing at random. Where they are not, it is retraced.
  while (lambda < fit$lambda[1] && has_spurious_calls(fit, lambda, problem)) {
    lambda <- min(fit$lambda[fit$lambda > lambda])
  }
  if (lambda > fit$lambda.refit) {
    return(lambda)
  }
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

has_spurious_calls <- function(fit, lambda, problem) {
  chosen <- chosen_model(fit, lambda)
  is_inflated <- call_inflation(problem, chosen$columns) > 1
  any(is_inflated) &&
    any(test_selected(fit, chosen, problem)$table$q.value[is_inflated] > 0.05, na.rm = TRUE)
}

describe_kinship <- function(observed, fit) {
  describe_mixed_model(fit) %||% if (is.null(observed$kinship)) {
    "No mixed model was used."
  } else {
    "Beyond the largest effects the kinship explains little, so only the scan used a mixed model."
  }
}

describe_selection <- function(settings, fit, lambda) {
  size <- fit$df[match(lambda, fit$lambda)]
  c(
    paste0(
      "Fitting the variants together", if (uses_swaps(settings)) ", with swaps between them,",
      " gave ", count_of(size, "independent signal"), "."
    ),
    if (size > 0) describe_separation(fit)
  )
}

describe_scan <- function(scan, loci, background) {
  peaks <- sum(!loci$stands.out)
  c(
    if (!is.null(background)) "The scan tested what the other chromosomes do not predict.",
    if (peaks > 0) {
      sprintf(
        "The scan adds %s with p < %.2g, not told apart from the chromosome's background.",
        count_of(peaks, "peak"), significance_level(scan)
      )
    }
  )
}
