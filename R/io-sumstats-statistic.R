# The one rule for a row's statistic. Each column that the row has allows a range of |z|, by its
# printed digits. Of two that agree, the narrower is taken. Of two that do not, the one nearer the
# p-value is: a corrected test is reported there, beside an effect and error that are not corrected.

# `rows` has a column for each role that the table has. The result has for each row:
#   z, estimate, std.error, n   NA where they are not known;
#   strength   |z|, which is known even if its sign is not;
#   blur       the relative error that rounding leaves in std.error;
#   is_coarse  whether too few digits leave z or its sign in doubt;
#   is_floor   whether the only test is a p-value at a floor, so that |z| is a lower bound;
#   disputed   whether the columns disagree more than tests do, or NA if that cannot be judged.
row_statistics <- function(rows, n) {
  none <- rep(NA_real_, nrow(rows))
  estimate <- rows$estimate %||% none
  slack <- rounding_of(estimate)
  if (!is.null(rows$odds.ratio)) {
    odds <- replace(rows$odds.ratio, rows$odds.ratio < 0, NA)
    slack <- either(slack, rounding_of(odds) / odds)
    estimate <- either(estimate, log(odds))
  }
  stated_signs <- sign(rows$statistic %||% NA_real_)
  signs <- either(replace(sign(estimate), estimate == 0, NA), stated_signs)
  estimate[is.infinite(estimate)] <- NA
  error <- positive(rows$std.error %||% none)
  error_slack <- rounding_of(error)
  size <- abs(estimate)
  ratio <- z_range(
    size / error, (size - slack) / (error + error_slack), (size + slack) / (error - error_slack)
  )
  first <- better_range(ratio, printed_range(rows$statistic, 1))
  best <- better_range(first, printed_range(rows$chi.square, 2))
  p <- p_range(rows, estimate, none)
  # A linear model's ratio is Student's t, which exceeds the normal deviate of its p-value: nearly,
  # t^2 = df (exp(z^2 / df) - 1), and df is at least half of n. With cases that has to show.
  has_cases <- !all(is.na(c(rows$odds.ratio, rows$cases, rows$effective.n, rows$half.n)))
  if (!has_cases || isTRUE(mean(best$low > p$high, na.rm = TRUE) > 0.5)) {
    p$high <- either(sqrt(n / 2 * expm1(p$high^2 / (n / 2 - 1))), p$high)
  }
  best <- better_range(best, p)

  is_floor <- is.na(best$value) & !is.na(p$bound)
  strength <- either(best$value, p$bound)
  # An effect that was rounded to 0 has lost its sign, which matters little if it is weak.
  z <- signs * strength
  z[is.na(z) & estimate == 0 & strength < 2] <- 0
  error_blur <- error_slack / error
  implied_blur <- slack / size + (best$high - best$low) / (2 * strength)
  is_implied <- which(is.na(error) | strength > 2 & implied_blur <= pmax(error_blur, 0.05))
  error[is_implied] <- positive(size[is_implied] / best$value[is_implied])
  list(
    z = z, estimate = estimate, std.error = error, is_floor = is_floor,
    strength = replace(strength, is_floor & strength == 0, Inf),
    blur = replace(error_blur, is_implied, implied_blur[is_implied]),
    is_coarse = best$value == ratio$value & slack > 0.1 * error | estimate == 0 & is.na(signs),
    disputed = is_disputed(
      if (all(is.na(ratio$value))) first else ratio, strength, signs * stated_signs
    )
  )
}

# The first of the arguments that is not NA, element by element.
either <- function(...) data.table::fcoalesce(...)

positive <- function(values) replace(values, which(!is.finite(values) | values <= 0), NA)

# Half a unit of the last digit that each of the positive `values` shows, of at most nine.
last_digit <- function(values) {
  unit <- exp(log(10) * (floor(log10(values)) - 8))
  digits <- as.integer(pmin(values / unit + 0.5, 1e9))
  for (power in c(100000000L, 10000L, 100L, 10L)) {
    zeros <- which(digits %% power == 0L)
    unit[zeros] <- power * unit[zeros]
    digits[zeros] <- digits[zeros] %/% power
  }
  unit / 2
}

# How far rounding may have moved `values`. Final zeros do not show, so none is taken to be coarser
# than the column's usual decimals and its usual significant digits both allow.
rounding_of <- function(values) {
  sizes <- abs(values)
  own <- last_digit(sizes)
  sampled <- evenly(seq_along(own), min(length(own), 10000))
  sampled <- sampled[which(own[sampled] > 0)]
  usual <- stats::median(own[sampled])
  most <- pmax(usual, 10 * stats::median(own[sampled] / sizes[sampled]) * sizes)
  replace(pmin(own, most, na.rm = TRUE), sizes == 0, usual)
}

z_range <- function(value, low, high) list(value = value, low = pmax(low, 0), high = high)

# For a column of |z| to the given `power`, or NULL.
printed_range <- function(values, power) {
  if (!is.null(values)) {
    slack <- rounding_of(values)
    values <- abs(values) + 0 * slack
    lapply(z_range(values, values - slack, values + slack), `^`, 1 / power)
  }
}

better_range <- function(one, other) {
  if (is.null(one) || is.null(other)) {
    return(one %||% other)
  }
  are_apart <- one$low > other$high | other$low > one$high
  is_narrower <- other$high - other$low < one$high - one$low
  taken <- which(!is.na(other$value) & (is.na(one$value) | are_apart | is_narrower))
  Map(function(own, new) replace(own, taken, new[taken]), one, other[names(one)])
}

# From the p-value or its logarithm. One that is at a floor gives a `bound` and no `value`.
p_range <- function(rows, estimate, none) {
  found <- NULL
  bound <- none
  for (role in intersect(c("minus.log", "log10p"), names(rows))) {
    logs <- abs(rows[[role]])
    is_bound <- at_floor(logs, estimate)
    if (role == "minus.log") is_bound[rows$is_bound %in% TRUE] <- TRUE
    bound[is_bound] <- normal_deviate(either(positive(logs[is_bound]), 0))
    logs[is_bound] <- NA
    slack <- if (role == "log10p") {
      rounding_of(logs)
    } else {
      mantissas <- 10^(ceiling(logs) - logs)
      -log10(1 - last_digit(mantissas) / mantissas)
    }
    found <- better_range(found, z_range(
      normal_deviate(logs), normal_deviate(pmax(logs - slack, 0)), normal_deviate(logs + slack)
    ))
  }
  c(found %||% z_range(none, none, none), list(bound = bound))
}

normal_deviate <- function(minus_logs) {
  stats::qnorm(-log(10) * minus_logs - log(2), lower.tail = FALSE, log.p = TRUE)
}

# Whether p-values are 0, or the table's smallest and cut off there: at a power of ten, at a limit
# of doubles, or at one value for different effects.
at_floor <- function(minus_logs, estimate) {
  top <- max(minus_logs[is.finite(minus_logs)], 0)
  is_top <- minus_logs %in% top
  limits <- -log10(c(.Machine$double.eps, .Machine$double.xmin, 2^-1074))
  is_cut <- abs(top - round(top)) < 1e-9 || any(abs(top - limits) < 0.05) ||
    length(unique(abs(estimate[is_top]))) > 1
  is.infinite(minus_logs) | is_top & is_cut & top > 10 & top < 324
}

# Whether the `first` range is a sixth away from the `strength` that was taken, or the effect and
# the statistic have a negative `product`. Only moderate ones are judged: small ones are rounded,
# and for large ones tests differ. Genomic control moves them less.
is_disputed <- function(first, strength, product) {
  at <- which(strength > 1.96 & strength < 3.9)
  is_far <- first$low[at] > 1.16 * strength[at] | 1.16 * first$high[at] < strength[at]
  replace(rep(NA, length(strength)), at, is_far | product[at] %in% -1)
}

effective_size <- function(cases, controls) 4 / (1 / cases + 1 / controls)

# `usual` is the size that the header gives, or NULL.
row_sizes <- function(rows, usual) {
  given <- function(role) positive(rows[[role]] %||% NA_real_)
  controls <- positive(rows$controls %||% (given("n") - given("cases")))
  either(
    rep_len(2 * given("half.n"), nrow(rows)), given("effective.n"),
    effective_size(given("cases"), controls), given("n"), usual %||% NA_real_
  )
}

# A scan of cases and controls knows their numbers, of which each variant has its share.
with_effective_size <- function(scan) {
  counts <- attr(scan, "cases", exact = TRUE)
  if (!is.null(counts) && !is.null(scan$n)) {
    scan$n_eff <- scan$n * effective_size(counts[1], counts[2]) / sum(counts)
  }
  scan
}
