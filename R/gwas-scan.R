#' Test each variant alone
#'
#' The usual genome-wide scan: an effect, a standard error and a p-value for each column of `x`,
#' adjusted for the covariates and, where the samples need it, for relatedness and ancestry.
#'
#' @section The tests:
#' A Gaussian trait gets the t-test of linear regression on the samples in which the variant is
#' called, as in `plink2 --glm`. The other families get the score test, with the dispersion of
#' counts estimated and the strata of a Cox model respected. A statistic beyond 2 is then corrected
#' for small counts: by the saddlepoint for cases and controls (Dey et al., 2017), by the score's
#' skewness for overdispersed counts, and otherwise by the likelihood ratio. `statistic` is the
#' normal deviate of the corrected p-value.
#'
#' The effect is one Newton step from zero where that is accurate, or where the statistic is within
#' 2. Otherwise it is the maximum likelihood estimate among the called samples, with its own
#' standard error, or Firth's if the variant separates the classes. So `estimate / std.error` need
#' not be `statistic`.
#'
#' Under sampling weights, every family gets the score test with the sandwich variance.
#'
#' In score tests and mixed models a missing call counts as the variant's mean. If the trait varies
#' significantly more among the called samples, as when only the extremes were typed, the test takes
#' their variance.
#'
#' @section Outliers, heavy tails and sex:
#' A few extreme values can give a rare variant any p-value. So if a Gaussian trait is clearly
#' skewed or has heavy tails or an outlier, given the covariates and its largest effects, its
#' residuals are replaced by their normal scores. A message says so, and names the outlying samples.
#' The scores are scaled so that an effect is still a shift in the trait's units. It is the shift of
#' the typical values, which for a very skewed trait can be well below that of the mean. If a fifth
#' of the samples share one value, the trait itself is scored. Ties stay tied, so a trait that is
#' mostly zeros stays skewed: for rare variants, analyse it as cases and controls.
#'
#' If `x` has variants on X or Y and the trait differs by sex, at 5%, sex becomes a covariate of all
#' tests. It is that of the .fam file; where that lacks some, their X tells it. If it lacks all, a
#' hit on X or Y gets a warning.
#'
#' @section Relatedness and ancestry:
#' By default, genotypes get `kinship = "auto"` if their samples are related or structured: if pairs
#' that are alike on half of the genome are alike on the other half too. `kinship = FALSE` is the
#' plain scan. Counts, survival times, sampling weights and `test = "wald"` have no mixed model.
#' They get principal components, which allow for ancestry but not for close relatives.
#'
#' With a `kinship`, the heritability is estimated once, without any variant, and each variant is
#' tested by generalized least squares. With `kinship = TRUE` the kinship leaves out the variant's
#' own chromosome, if there are others. A matrix is used as it is.
#'
#' `kinship = "auto"` chooses as [find_loci()] does. A Gaussian trait in more than 5,000 samples is
#' then tested on the residual of [average_models()] without the variant's chromosome, which gives
#' more power the more heritable it is. Chromosomes are left out in five folds, and the effects are
#' scaled back to those on the trait.
#'
#' There is a warning if the inflation is more than a heritability of 1 could cause.
#'
#' @inheritParams updasc
#' @param x Genotypes from [read_plink()], or any other `x` of [updasc()] but a formula. With
#'   [distribute()], each worker tests its share.
#' @param y The trait, as for [updasc()]; or a data frame or matrix with a column for each of
#'   several, in which `NA` leaves a sample out of one trait. Traits with the same samples share a
#'   kinship, and Gaussian ones without a mixed model share each pass over `x`. For cases, two
#'   columns are one trait's counts, unless they hold only codes such as 0, 1 and 2 and their sum
#'   varies.
#' @param family As for [updasc()]. If none is given, a trait with two values is `"binomial"`.
#' @param kinship `NULL` to let the genotypes decide, `"auto"`, `FALSE`, or as for [updasc()].
#' @param weight.type `"precision"` or `"sampling"`, as for [updasc()].
#' @param robust `FALSE` leaves a Gaussian trait as it is, whatever its tails.
#' @param test `"wald"` fits each variant in full on the samples in which it is called, as
#'   `plink2 --glm no-firth` does for cases and controls. It is slower, has no correction, and
#'   gives `NA` where a variant separates the cases. For a Gaussian trait the two are the same.
#' @return A data frame of class `"updasc_scan"` with a row for each column of `x`: `variant`; for
#'   genotypes `chromosome`, `position` and the effect `allele`; `estimate`, `std.error`,
#'   `statistic`, `p.value`, and `log10p`, which is minus its logarithm and never underflows. For
#'   genotypes there follow the `other.allele`, the effect allele's `frequency`, and the number `n`
#'   of called samples. A constant column has `NA`. The attribute `"inflation"` is the median
#'   chi-square over its expected value, and a mixed model adds `"heritability"` and its standard
#'   error `"heritability.se"`. For cases and controls, `"cases"` has their two numbers, which a
#'   subset of the scan keeps. `"outliers"` names any outlying samples. Several
#'   traits give a named list of scans, of class `"updasc_scans"`.
#' @references Dey, R., Schmidt, E. M., Abecasis, G. R. and Lee, S. (2017). A fast and accurate
#'   algorithm to test for binary phenotypes and its application to PheWAS. *American Journal of
#'   Human Genetics* 101, 37-49.
#' @seealso [plot.updasc_scan()], [write_sumstats()]; [find_loci()] for the whole analysis.
#' @examples
#' g <- read_plink(system.file("extdata", "example.bed", package = "updasc"))
#' scan <- marginal_scan(g, kinship = TRUE)
#' scan
#' plot_qq(scan)
#' @export
marginal_scan <- function(x, y, covariates = NULL, family = "gaussian", kinship = NULL, ...,
                          weights = NULL, offset = NULL, test = "score", threads = NULL,
                          weight.type = "precision", robust = TRUE) {
  reject_extra_arguments(...)
  if (missing(x)) abort("`x` is missing.")
  wald <- check_choice(test, "test", c("score", "wald")) == "wald"
  weight.type <- check_choice(weight.type, "weight.type", c("precision", "sampling"))
  if (wald && weight.type == "sampling") abort("Sampling weights need `test = \"score\"`.")
  robust <- check_flag(robust, "robust")
  runtime <- runtime_settings(threads)
  y <- if (!missing(y)) y %||% abort("`y` is NULL.")
  is_default <- missing(family)
  x <- as_predictors(x, "x")
  family <- check_family(if (is_default) default_family(y, x) else family)
  is_several <- !is.null(y) && has_several_traits(y, x, family)
  traits <- if (is_several) {
    observe_traits(x, y, family, covariates, weights, offset, weight.type)
  } else {
    options <- updasc_arguments(weights = weights, offset = offset, weight.type = weight.type)
    list(y = new_observations(x, y, family, covariates, options))
  }
  traits <- lapply(traits, function(observed) {
    if (is_default) observed <- as_cases_if_binary(observed)
    family <- family_entry(observed$family)
    check_combination(
      observed, marginal_scan = TRUE, wald = wald && !family$is_linear,
      kinship = asks_for_kinship(kinship) && !is.character(kinship)
    )
    observed <- in_trait(observed$trait, with_safeguards(observed, robust, runtime))
    tell(observed, describe_safeguards(observed))
    observed
  })
  scans <- scan_traits(traits, kinship, runtime, wald)
  if (is_several) structure(scans, class = c("updasc_scans", "list")) else scans[[1]]
}

# `mixed` is the null mixed model, if it is known, and `background` is from polygenic_background().
scan_observations <- function(observed, runtime, mixed = NULL, wald = FALSE, background = NULL) {
  x <- observed$x
  if (!is.null(background)) {
    return(new_scan(background_tests(observed, background, runtime), x))
  }
  mixed <- mixed %||% null_mixed_model(observed, runtime)
  observed <- with_kinship_chromosomes(observed)
  tests <- if (inherits(x, "updasc_distributed")) {
    tests_on_workers(observed, mixed, wald)
  } else {
    column_tests(observed, runtime, mixed, wald)
  }
  error <- if (!is.null(mixed)) heritability_error(observed, mixed)
  structure(new_scan(tests, x, mixed$heritability, error), cases = case_counts(observed))
}

# The numbers of cases and of controls, or NULL.
case_counts <- function(observed) {
  y <- observed$y[observed$weights > 0]
  if (family_entry(observed$family)$has_cases && is.null(observed$trials)) c(sum(y), sum(1 - y))
}

with_kinship_chromosomes <- function(observed) {
  g <- genotypes_of(observed$x)
  if (isTRUE(observed$kinship$from_x) && !is.null(g)) {
    observed$kinship$chromosomes <- unique(chromosomes_of(without_chromosomes(g)))
  }
  observed
}

new_scan <- function(tests, x, heritability = NULL, error = NULL) {
  table <- data.frame(variant = colnames(x) %||% sprintf("V%d", seq_len(ncol(x))))
  variants <- if (has_genotypes(x)) genotypes_of(x)$variants[genotypes_of(x)$columns, ]
  if (has_genotypes(x)) {
    table[c("chromosome", "position", "allele")] <- variants[c("chromosome", "position", "a1")]
  }
  table <- data.frame(
    table, tests[c("estimate", "std.error", "statistic")], p.value = 10^-tests$log10p,
    log10p = tests$log10p, row.names = NULL
  )
  if (!is.null(tests$n)) {
    table[c("other.allele", "frequency", "n")] <-
      list(variants$a2, replace(tests$frequency, tests$n == 0, NA), tests$n)
  }
  structure(
    table, class = c("updasc_scan", "data.frame"), inflation = inflation_of(table$p.value),
    heritability = heritability, heritability.se = error, threshold = usual_threshold(x)
  )
}

inflation_of <- function(p) {
  stats::qchisq(stats::median(p, na.rm = TRUE), 1, lower.tail = FALSE) / stats::qchisq(0.5, 1)
}

check_scan <- function(scan, name, columns = "log10p") {
  if (inherits(scan, "updasc_loci")) scan <- scan$scan
  if (!is.data.frame(scan) || !all(columns %in% names(scan)) || all(is.na(scan$log10p))) {
    abort(
      "`", name, "` must be a scan from marginal_scan()", if (length(columns) > 1) " on genotypes",
      ", with at least one test. Of several traits' scans, give one."
    )
  }
  scan
}

#' Quantile-quantile plot of a scan
#'
#' Draws the p-values against those expected if no variant had an effect, with a 95% band for each
#' point. A curve that leaves the band from the start shows relatedness, stratification or a highly
#' polygenic trait.
#'
#' @param scan The result of [marginal_scan()] or [find_loci()].
#' @param ... Graphical parameters.
#' @return The inflation factor, invisibly.
#' @examples
#' plot_qq(marginal_scan(read_plink(system.file("extdata", "example.bed", package = "updasc"))))
#' @export
plot_qq <- function(scan, ...) {
  observed <- sort(check_scan(scan, "scan")$log10p, decreasing = TRUE)
  count <- length(observed)
  expected <- -log10(stats::ppoints(count, 0.5))
  ranks <- unique(round(count^seq(0, 1, length.out = 100)))
  band <- function(level) -log10(stats::qbeta(level, ranks, count + 1 - ranks))
  draw_with(graphics::plot, list(
    x = c(0, expected[1]), y = c(0, max(observed, band(0.025))), type = "n", las = 1,
    xlab = expression(Expected ~ -log[10](italic(p))),
    ylab = expression(Observed ~ -log[10](italic(p)))
  ), ...)
  graphics::polygon(
    expected[c(ranks, rev(ranks))], c(band(0.025), rev(band(0.975))), col = "grey88", border = NA
  )
  graphics::abline(0, 1, col = "grey30")
  shown <- !duplicated(round(500 * expected / expected[1]))
  graphics::points(expected[shown], observed[shown], pch = 16, cex = 0.5, col = curve_colours()[1])
  inflation <- inflation_of(10^-observed)
  graphics::mtext(sprintf("Inflation %.2f", inflation), 3, 0.4, cex = 0.8 * graphics::par("cex"))
  invisible(inflation)
}
