#' Test each variant alone
#'
#' The usual genome-wide scan: an effect, a standard error and a p-value for each column of `x`,
#' adjusted for the covariates and, if asked, for relatedness.
#'
#' A Gaussian trait gets the t-test of linear regression on the samples in which the variant is
#' called, as in `plink2 --glm`. The other families get the score test, in which a missing call
#' counts as the variant's mean and the effect is one Newton step from zero; that is accurate for
#' small effects only. For the Cox model it takes the baseline hazard as known, and is slightly
#' conservative. With cases and controls, a statistic beyond 2 is corrected by the saddlepoint
#' approximation (Dey et al., 2017), so that rare variants and few cases give no false hits; the
#' standard error is then the one that agrees with the p-value.
#'
#' With a `kinship`, the heritability is estimated once, without any variant, and each variant is
#' tested by generalized least squares. With `kinship = TRUE` the kinship leaves out the variant's
#' own chromosome, if there are others. A matrix is used as it is.
#'
#' @inheritParams updasc
#' @param x Genotypes from [read_plink()], or any other `x` of [updasc()] but a formula. With
#'   [distribute()], each worker tests its share.
#' @param test `"wald"` fits each variant in full on the samples in which it is called, as
#'   `plink2 --glm no-firth` does for cases and controls. It is far slower, has no correction, and
#'   gives `NA` where a variant separates the cases. For a Gaussian trait the two are the same.
#' @return A data frame of class `"updasc_scan"` with a row for each column of `x`: `variant`; for
#'   genotypes `chromosome`, `position` and the effect `allele`; `estimate`, `std.error`,
#'   `statistic`, `p.value`, and `log10p`, which is minus its logarithm and never underflows. A
#'   constant column has `NA`. The attribute `"inflation"` is the median chi-square over its
#'   expected value, and a mixed model adds `"heritability"`.
#' @references Dey, R., Schmidt, E. M., Abecasis, G. R. and Lee, S. (2017). A fast and accurate
#'   algorithm to test for binary phenotypes and its application to PheWAS. *American Journal of
#'   Human Genetics* 101, 37-49.
#' @seealso [plot_manhattan()], [plot_qq()]; [find_loci()] for the whole analysis.
#' @examples
#' g <- read_plink(system.file("extdata", "example.bed", package = "updasc"))
#' scan <- marginal_scan(g, kinship = TRUE)
#' scan
#' plot_qq(scan)
#' @export
marginal_scan <- function(x, y, covariates = NULL, family = "gaussian", kinship = NULL, ...,
                          weights = NULL, offset = NULL, test = "score", threads = NULL) {
  reject_extra_arguments(...)
  if (missing(x)) abort("`x` is missing.")
  test <- check_choice(test, "test", c("score", "wald"))
  runtime <- runtime_settings(threads)
  y <- if (!missing(y)) y %||% abort("`y` is NULL.")
  options <- updasc_arguments(weights = weights, offset = offset)
  observed <- new_observations(x, y, family, covariates, options)
  wald <- test == "wald" && !family_entry(observed$family)$is_linear
  check_combination(
    observed, marginal_scan = TRUE, kinship = asks_for_kinship(kinship), wald = wald
  )
  scan_observations(add_kinship(observed, kinship, runtime), runtime, wald = wald)
}

# `mixed` is the null mixed model, if it is known.
scan_observations <- function(observed, runtime, mixed = NULL, wald = FALSE) {
  x <- observed$x
  g <- genotypes_of(x)
  kinship <- observed$kinship
  if (!is.null(kinship)) {
    problem <- list(observed = observed, model = prepare_model(observed, TRUE), runtime = runtime)
    mixed <- mixed %||% fit_components(problem)
    if (kinship$from_x && !is.null(g)) {
      observed$kinship$chromosomes <- unique(chromosomes_of(without_chromosomes(g)))
    }
  }
  tests <- if (inherits(x, "updasc_distributed")) {
    tests_on_workers(observed, mixed, wald)
  } else {
    column_tests(observed, runtime, mixed, wald)
  }
  new_scan(tests, x, mixed$heritability)
}

new_scan <- function(tests, x, heritability = NULL) {
  table <- data.frame(variant = colnames(x) %||% sprintf("V%d", seq_len(ncol(x))))
  if (has_genotypes(x)) {
    table[c("chromosome", "position", "allele")] <-
      genotypes_of(x)$variants[genotypes_of(x)$columns, c("chromosome", "position", "a1")]
  }
  table <- data.frame(
    table, tests[c("estimate", "std.error", "statistic")], p.value = 10^-tests$log10p,
    log10p = tests$log10p, row.names = NULL
  )
  structure(
    table, class = c("updasc_scan", "data.frame"), inflation = inflation_of(table$p.value),
    heritability = heritability
  )
}

inflation_of <- function(p) {
  stats::qchisq(stats::median(p, na.rm = TRUE), 1, lower.tail = FALSE) / stats::qchisq(0.5, 1)
}

# A part of a scan is a plain table, to which the inflation factor does not belong.
#' @export
`[.updasc_scan` <- function(x, ...) {
  attributes(x)[c("class", "inflation", "heritability")] <- list("data.frame", NULL, NULL)
  x[...]
}

#' @export
print.updasc_scan <- function(x, digits = 3, rows = 10, ...) {
  reject_unprintable(...)
  rows <- check_count(if (is_number(rows)) min(rows, nrow(x)) else rows, "rows")
  heritability <- attr(x, "heritability")
  say(paste0(
    "Tests of ", count_of(nrow(x), "variant"),
    if (!is.null(heritability)) sprintf(" in a mixed model with heritability %.2f", heritability),
    sprintf(". The inflation factor is %.2f. The strongest:", attr(x, "inflation"))
  ))
  print_table(x[order(-x$log10p)[seq_len(rows)], names(x) != "log10p"], digits)
  invisible(x)
}

check_scan <- function(scan, name, columns = "log10p") {
  if (inherits(scan, "updasc_loci")) scan <- scan$scan
  if (!is.data.frame(scan) || !all(columns %in% names(scan)) || all(is.na(scan$log10p))) {
    abort(
      "`", name, "` must be a scan from marginal_scan()", if (length(columns) > 1) " on genotypes",
      ", with at least one test."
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
