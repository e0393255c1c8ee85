#' Print, plot and tabulate loci
#'
#' `plot()` draws the Manhattan plot with the selected variants beside the quantile-quantile plot.
#' Given a `locus`, it draws the variants around that one, coloured by their \eqn{r^2} with it, and
#' rings its credible set.
#'
#' @param x,object The result of [find_loci()].
#' @param locus The row number or the variant's name of one locus.
#' @param digits Significant digits.
#' @param newx New samples, as in [predict.updasc()].
#' @param ... For `plot()`, graphical parameters. For `coef()`, `predict()` and `summary()`, the
#'   arguments of a fit's methods.
#' @return `as.data.frame()` gives the table of [discoveries()], and `tidy()` the same with the
#'   variant's name in `term`. `coef()`, `predict()` and `summary()` read the penalized model that
#'   selected the loci. The others return `x`, invisibly.
#' @examples
#' loci <- find_loci(read_plink(system.file("extdata", "example.bed", package = "updasc")))
#' plot(loci, locus = 1)
#' as.data.frame(loci)$credible.set
#' @export
plot.updasc_loci <- function(x, locus = NULL, ...) {
  check_format(x, "x")
  if (!is.null(locus)) {
    if (length(locus) != 1) abort("`locus` must be one row number or name.")
    at <- resolve_index(locus, nrow(x$loci), x$loci$variable, "`locus`")
    if (length(at) != 1) abort("`locus` must be one row number or name.")
    draw_locus(x$scan, x$loci[at, ], x$linkage[[at]], ...)
    return(invisible(x))
  }
  old <- graphics::par(c("mfrow", "mar", "cex"))
  on.exit(graphics::par(old))
  graphics::layout(matrix(1:2, 1), widths = c(2, 1))
  graphics::par(mar = c(4.1, 4.5, 3.6, 1.2), cex = 0.8)
  plot_manhattan(x, ...)
  plot_qq(x)
  invisible(x)
}

draw_locus <- function(scan, locus, linkage, ...) {
  near <- cbind(scan[linkage$column, ], r2 = linkage$r2)
  near$at <- if (all(near$position == locus$position)) seq_len(nrow(near)) else near$position / 1e6
  own <- near$variant == locus$variable
  in_set <- near$variant %in% locus$credible.set[[1]]
  # The linked variants, with as much again on either side.
  span <- range(near$at[which(near$r2 >= 0.2 | in_set)])
  margin <- max(diff(span), sort(abs(near$at - near$at[own]))[min(20, nrow(near))])
  shown <- near$at >= span[1] - margin & near$at <= span[2] + margin
  colours <- grDevices::hcl.colors(6, "viridis", rev = TRUE)[-1]
  near$colour <- c("grey75", colours[-1])[findInterval(near$r2, 1:4 / 5) + 1]
  drawn <- near[shown, ][order(near$r2[shown]), ]
  draw_with(graphics::plot, list(
    x = drawn$at, y = drawn$log10p, pch = 16, col = drawn$colour, las = 1,
    ylim = c(0, 1.15 * max(drawn$log10p, na.rm = TRUE)), ylab = expression(-log[10](italic(p))),
    xlab = paste0("Chromosome ", locus$chromosome, if (!is.integer(near$at)) " (Mb)")
  ), ...)
  ring <- curve_colours()[2]
  graphics::points(near$at[in_set], near$log10p[in_set], cex = 1.9, col = ring, lwd = 1.5)
  graphics::text(near$at[own], near$log10p[own], locus$variable, pos = 3, offset = 0.8, cex = 0.8)
  graphics::legend(
    "bottomright",
    expression(italic(r)^2 < 0.2, "0.2-0.4", "0.4-0.6", "0.6-0.8", "0.8-1", "credible set"),
    col = c("grey75", colours[-1], ring), pch = rep(c(16, 1), c(5, 1)), horiz = TRUE, bty = "n",
    pt.cex = rep(c(1, 1.7), c(5, 1)), cex = 0.72, inset = c(0, 1), xpd = TRUE
  )
}

#' @rdname plot.updasc_loci
#' @export
print.updasc_loci <- function(x, digits = 3, ...) {
  reject_unprintable(...)
  check_format(x, "x")
  loci <- x$loci
  significant <- sum(loci$q.value <= 0.1, na.rm = TRUE)
  print_heading(x$updasc.fit, x$call)
  say(
    x$steps,
    sprintf("The single-variant tests have an inflation factor of %.2f.", attr(x$scan, "inflation"))
  )
  cat("\n")
  if (nrow(loci) == 0) {
    say("No locus was found.")
    return(invisible(x))
  }
  say(paste0(count_of(nrow(loci), "variant"), " selected, ", significant, " with q <= 0.1:"))
  shown <- c("variable", "chromosome", "position", "allele", "estimate", "std.error", "q.value")
  print_table(cbind(loci[shown], set.size = lengths(loci$credible.set)), digits)
  invisible(x)
}

#' @rdname plot.updasc_loci
#' @export
as.data.frame.updasc_loci <- function(x, ...) as_bare_table(x$loci, ...)

#' @rdname plot.updasc_loci
#' @export
tidy.updasc_loci <- function(x, ...) {
  reject_extra_arguments(...)
  stats::setNames(x$loci, replace(names(x$loci), 1, "term"))
}

#' @rdname plot.updasc_loci
#' @export
predict.updasc_loci <- function(object, newx, ...) {
  predict_chosen(object, if (!missing(newx)) newx, ...)
}

#' @rdname plot.updasc_loci
#' @export
coef.updasc_loci <- function(object, ...) predict_chosen(object, NULL, ..., type = "coefficients")

#' @rdname plot.updasc_loci
#' @export
summary.updasc_loci <- function(object, ...) summary.updasc(object, ...)
