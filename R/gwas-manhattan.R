#' Manhattan plot with the selected variants
#'
#' Draws each variant's own p-value, and marks those that a fit selects. A fit picks one variant
#' from a block of correlated ones, and may pick one that looks weak alone.
#'
#' Given a fit and its data, it tests each variant, adjusted for the covariates. The test is the
#' t-test of linear regression for the Gaussian family, and otherwise the plain score test of
#' [marginal_scan()]; a missing call counts as its variant's mean. A mixed model gets that
#' function's tests.
#'
#' @param fit A fit from [updasc()] or [cv.updasc()] on genotypes; or the result of
#'   [marginal_scan()] or [find_loci()], which needs no data.
#' @param x,y,weights,offset,covariates,kinship The data as they were fitted.
#' @param s One lambda, or the name of a selected one. By default a cross-validation or a score
#'   gives the model that its `coef()` does.
#' @param label How many of the selected variants to name, at most; the strongest come first, and a
#'   name that would cover another is left out.
#' @param ... Graphical parameters.
#' @return Invisibly, a data frame with a row for each variant: `variant`, `chromosome`, `position`,
#'   `log10p` (minus the logarithm of the p-value; `NA` for a constant variant) and `selected`.
#' @examples
#' g <- read_plink(system.file("extdata", "example.bed", package = "updasc"))
#' plot_manhattan(updasc(g), g)
#' @export
plot_manhattan <- function(fit, x, y = NULL, s = "lambda.hbic", weights = NULL, offset = NULL,
                           covariates = NULL, label = 5, ..., kinship = NULL) {
  label <- check_count(if (is.logical(label)) 5 * label else label, "label", lower = 0)
  if (is.data.frame(fit) || inherits(fit, "updasc_loci")) {
    data <- list(y, weights, offset, covariates, kinship)
    if (!missing(x) || !missing(s) || !all(vapply(data, is.null, logical(1)))) {
      abort("A scan is drawn as it is, so leave out `x` and the other data, and `s`.")
    }
    scan <- check_scan(fit, "fit", c("variant", "chromosome", "position", "log10p"))
    selected <- scan$variant %in% if (!is.data.frame(fit)) fit$loci$variable
  } else {
    chosen <- chosen_model(fit, if (missing(s)) default_s(fit, s) else s)
    fit <- check_fit(fit)
    check_genotypes(if (!missing(x)) x, "x")
    observed <- given_again(fit, x, y, weights, offset, covariates, kinship)
    scan <- if (is.null(observed$kinship)) {
      new_scan(marginal_tests(observed, runtime_settings()), x)
    } else {
      scan_observations(observed, runtime_settings(), fit$settings$mixed$null)
    }
    selected <- seq_len(nrow(scan)) %in% chosen$columns
  }
  scan <- cbind(scan[c("variant", "chromosome", "position", "log10p")], selected)
  placed <- scan$position >= 0
  if (!any(placed)) abort("No variant of `x` has a position to be drawn at.")
  if (!all(placed)) {
    warn("Variants with a negative position are not drawn: ", quoted(scan$variant[!placed]), ".")
  }
  draw_manhattan(scan[placed, ], label, ...)
  invisible(scan)
}

# Chromosomes side by side, numbers first. Without positions, variants stand in their order.
genome_axis <- function(scan) {
  names <- unique(scan$chromosome)
  chromosome <- factor(scan$chromosome, names[order(decimal_numbers(names))])
  within <- stats::ave(scan$position, chromosome, FUN = function(at) {
    if (all(at == at[1])) seq_along(at) else at - min(at)
  })
  lengths <- tapply(within, chromosome, max)
  starts <- cumsum(c(0, lengths + 0.005 * sum(lengths)))[seq_along(lengths)]
  list(at = within + starts[chromosome], chromosome = chromosome, middles = starts + lengths / 2)
}

draw_manhattan <- function(scan, label, ...) {
  axis <- genome_axis(scan)
  significant <- -log10(5e-8)
  top <- max(scan$log10p, significant, na.rm = TRUE)
  # Points that would fall on one another are drawn once.
  cell <- round(2000 * axis$at / max(axis$at)) * 1000 + round(500 * scan$log10p / top)
  shown <- !duplicated(cell)
  draw_with(graphics::plot, list(
    x = axis$at[shown], y = scan$log10p[shown], pch = 16, cex = 0.5, xaxt = "n", las = 1,
    col = c("grey70", curve_colours()[1])[1 + as.integer(axis$chromosome[shown]) %% 2],
    xlim = range(axis$at), ylim = c(0, 1.1 * top), xlab = "Chromosome",
    ylab = expression(-log[10](italic(p)))
  ), ...)
  graphics::axis(
    1, axis$middles, levels(axis$chromosome), tick = FALSE, cex.axis = 0.7, gap.axis = 0.25
  )
  graphics::abline(h = significant, lty = 2, col = "grey30")
  selected <- which(scan$selected)[order(-scan$log10p[scan$selected], na.last = NA)]
  graphics::points(axis$at[selected], scan$log10p[selected], pch = 23, bg = curve_colours()[2])
  keys <- c(any(scan$selected), TRUE)
  graphics::legend(
    "bottomright", c("selected   ", "p = 5e-8")[keys],
    pch = c(23, NA)[keys], lty = c(NA, 2)[keys], pt.bg = curve_colours()[2], horiz = TRUE,
    bty = "n", cex = 0.8, inset = c(0, 1), xpd = TRUE
  )
  # Without a selection, each chromosome's peak is named if it is significant.
  peaks <- order(-scan$log10p, na.last = NA)
  peaks <- peaks[!duplicated(axis$chromosome[peaks]) & scan$log10p[peaks] > significant]
  named <- utils::head(if (any(scan$selected)) selected else peaks, label)
  label_points(axis$at[named], scan$log10p[named], scan$variant[named])
}

label_points <- function(x, y, names) {
  names <- shorten(names, 0.25 * graphics::par("pin")[1])
  half_width <- graphics::xinch(label_width(names)) / 2
  height <- graphics::yinch(label_height())
  edges <- graphics::par("usr")[1:2]
  x <- pmin(pmax(x, edges[1] + 1.1 * half_width), edges[2] - 1.1 * half_width)
  drawn <- integer()
  for (at in seq_along(names)) {
    apart <- abs(x[drawn] - x[at]) > half_width[drawn] + half_width[at] |
      abs(y[drawn] - y[at]) > 1.8 * height
    if (all(apart)) drawn <- c(drawn, at)
  }
  if (length(drawn) > 0) graphics::text(x[drawn], y[drawn] + height, names[drawn], cex = label_size)
}
