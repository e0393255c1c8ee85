# Survival times, and their partial likelihood.

read_survival <- function(y) {
  if (inherits(y, "Surv") && !attr(y, "type") %in% c("right", "counting")) {
    abort(
      "`y` must be right-censored or have start and stop times, but its type is \"",
      attr(y, "type"),
      "\"."
    )
  }
  strata <- attr(y, "strata")
  y <- if (is.data.frame(y)) as.matrix(unclass_columns(y, "y")) else y
  y <- unclass(if (inherits(y, "Surv")) y else unclass_numbers(y, "y"))
  has_starts <- setequal(colnames(y), c("start", "stop", "status"))
  if (!is.numeric(y) || !has_starts && !setequal(colnames(y), c("time", "status"))) {
    abort("A Cox `y` must be a Surv object, or a matrix with columns \"time\" and \"status\".")
  }
  if (!all(y[, "status"] %in% c(0, 1, NA))) abort("The status in `y` must be 0 or 1.")
  times <- y[, if (has_starts) c("start", "stop") else "time", drop = FALSE]
  times <- matrix(merge_near_ties(as.double(times)), nrow(y))
  empty <- if (has_starts) which(times[, 1] >= times[, 2])
  if (length(empty) > 0) abort("Row ", empty[1], " of `y` does not start before it stops.")
  if (!is.null(strata)) {
    check_length(length(strata), "strata", nrow(y), of = "y")
    if (anyNA(strata)) abort("The strata of `y` have missing values.")
    strata <- factor(strata)
  }
  list(
    y = replace(as.double(y[, "status"]), is.na(rowSums(times)), NA), time = times[, ncol(times)],
    start = if (has_starts) times[, 1], strata = strata
  )
}

# Times that differ by rounding alone, as exit age minus entry age does, are ties. The relative
# tolerance is coxph()'s.
merge_near_ties <- function(time) {
  known <- is.finite(time)
  distinct <- sort(unique(time[known]))
  firsts <- distinct[diff(c(-Inf, distinct)) > sqrt(.Machine$double.eps) * mean(abs(distinct))]
  replace(time, known, firsts[findInterval(time[known], firsts)])
}

# What the core's loss, which is half a deviance, leaves out of the log-likelihood.
saturated_partial_loglik <- function(response, total) {
  died <- response$y == 1
  sets <- paste(response$strata[died], match(response$time[died], response$time[died]))
  weights <- total * response$weights[died]
  events <- stats::ave(weights, sets, FUN = sum)
  counts <- stats::ave(weights, sets, FUN = length)
  fractions <- if (response$efron) (stats::ave(weights, sets, FUN = seq_along) - 1) / counts else 0
  -sum(events / counts * log(events * (1 - fractions)))
}
