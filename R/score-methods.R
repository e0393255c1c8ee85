#' Use a polygenic score
#'
#' Predictions and coefficients of the final model of [fit_score()], and a plot of each penalty's
#' accuracy on the validation set.
#'
#' @param object,x A result of [fit_score()].
#' @param newx New samples, as in [predict.updasc()].
#' @param ... For `predict()` and `coef()`, passed to [predict.updasc()]: `type = "score"` gives the
#'   genetic score alone, and other types need `newcovariates` if the fit had covariates. For
#'   `plot()`, graphical parameters.
#' @return As for [predict.updasc()]. `plot()` returns `x`, invisibly.
#' @examples
#' g <- read_plink(system.file("extdata", "example.bed", package = "updasc"))
#' set.seed(1)
#' score <- fit_score(g, validation = 0.2)
#' predict(score, g[1:3, ], type = "score")
#' @export
predict.updasc_score <- function(object, newx, ...) {
  predict_chosen(object, if (!missing(newx)) newx, ...)
}

#' @rdname predict.updasc_score
#' @export
coef.updasc_score <- function(object, ...) predict_chosen(object, NULL, ..., type = "coefficients")

#' @export
summary.updasc_score <- function(object, ...) summary.updasc(object, ...)

# The curves, named after their penalties.
score_curves <- function(score) {
  curves <- score$curves
  labels <- paste0(
    vapply(session$penalties[curves$penalty], `[[`, "", "label"),
    ifelse(is.na(curves$tau), "", paste0(", tau = ", curves$tau)),
    ifelse(curves$alpha < 1, paste0(", alpha = ", curves$alpha), "")
  )
  split(curves, factor(labels, unique(labels)))
}

#' @export
print.updasc_score <- function(x, digits = 3, ...) {
  reject_unprintable(...)
  fit <- check_fit(x, "x")
  print_heading(fit, x$call)
  best <- do.call(
    rbind, lapply(score_curves(x), function(curve) curve[which.min(curve$deviance), ])
  )
  table <- data.frame(
    best$df, round(best$accuracy, digits),
    ifelse(seq_along(best$df) == which.min(best$deviance), "<- best", ""),
    row.names = rownames(best)
  )
  accuracy <- x$accuracy
  print(stats::setNames(table, c("Variants", accuracy$name, " ")))
  cat("\n")
  shown <- function(value) formatC(value, digits, format = "f")
  say(
    paste0(
      "On ", count_of(length(x$validation), "validation sample"), ", the ", accuracy$name,
      if (fit$given[["covariates"]]) " beyond the covariates", " is ", shown(accuracy$estimate),
      " (standard error ", shown(accuracy$std.error), ")",
      if (!is.null(accuracy$auc)) paste0(", for an AUC of ", shown(accuracy$auc)), "."
    ),
    paste0(
      if (x$complete) "Fitted again" else "Interrupted, and not fitted again",
      " on everyone, the score has ", count_of(fit$df, "variant"), "."
    )
  )
  invisible(x)
}

#' @rdname predict.updasc_score
#' @export
plot.updasc_score <- function(x, ...) {
  check_fit(x, "x")
  curves <- score_curves(x)
  best <- x$curves[which.min(x$curves$deviance), ]
  bar <- best$accuracy + c(-1, 1) * x$accuracy$std.error
  plot_against_size(
    lapply(curves, `[[`, "df"), lapply(curves, `[[`, "accuracy"), best$df, best$accuracy, bar,
    list(
      ylim = range(0, bar, pmax(x$curves$accuracy, -diff(bar))),
      ylab = paste("Validation", x$accuracy$name)
    ),
    "topleft", ...
  )
  invisible(x)
}
