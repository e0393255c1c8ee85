# Likelihood-ratio tests. Wald's loses its power as a variable comes near to separating the classes,
# and overstates what a few events show.

# Whether a `coefficient` with statistic `z` moves the linear predictor so far that the loss is no
# longer quadratic. The error of the quadratic, in standard errors, is about half this product.
is_beyond_quadratic <- function(z, coefficient, reach) abs(z * coefficient) * reach > 0.5

# The size of the entries that carry a centred column's variance: about 1 for any variant.
reach_of <- function(columns, weights) {
  squares <- columns^2
  sqrt(colSums(weights * squares^2) / colSums(weights * squares))
}

# Twice the log-likelihood, over the dispersion, that the `joint` fit loses without its `members`.
# `values` are its columns. With C the inverse information, the quadratic's minimum is at
#   b - C[, m] C[m, m]^-1 b[m],
# and if one Newton step from there gains little, that step stands in for a new fit.
lost_chi_square <- function(joint, members, values, runtime) {
  model <- joint$model
  at <- joint$position[members]
  inverse <- joint$whole_inverse
  tied <- inverse[, at, drop = FALSE] %*% solve(inverse[at, at, drop = FALSE], tol = 0)
  eta <- joint$eta - drop(joint$all %*% (tied %*% joint$beta[members]))
  near <- core_evaluate(model$response, eta)
  gradient <- crossprod(joint$all, near$residual)
  gain <- sum(gradient * (inverse %*% gradient - tied %*% (inverse[at, ] %*% gradient))) / 2
  scale <- 2 * model$sample_size / joint$dispersion
  loss <- near$loss - gain
  if (!isTRUE(abs(scale * gain) < 1e-3)) {
    others <- values[, setdiff(which(!is.na(joint$position)), members), drop = FALSE]
    loss <- unpenalized_fit(model, others, runtime, joint$ridge)$loss %||% NA
  }
  max(scale * (loss - joint$loss), 0)
}

chi_square_strength <- function(chi_square, df = 1) {
  -stats::pchisq(chi_square, df, lower.tail = FALSE, log.p = TRUE) / log(10)
}

# The logarithm of the two-sided p-value of each column's score `z`, for cases and controls with the
# linear predictor `eta` (Dey et al., 2017).
saddlepoint_log_p <- function(model, eta, fixed = model$extra) {
  mu <- stats::plogis(eta + model$response$offset)
  counts <- model$response$weights * model$total_weight
  roots <- sqrt(pmax(counts * mu * (1 - mu), 1e-300))
  basis <- orthonormal(roots * fixed)
  function(columns, z) {
    adjusted <- columns - (basis / roots) %*% crossprod(basis * roots, columns)
    deviates <- core_saddlepoint(adjusted, mu, counts, z)
    add_tails(stats::pnorm(deviates, lower.tail = FALSE, log.p = TRUE))
  }
}

# The sum of the two rows of logarithms.
add_tails <- function(tails) {
  larger <- pmax(tails[1, ], tails[2, ])
  pmin(larger + log1p(exp(pmin(tails[1, ], tails[2, ]) - larger)), -1e-6)
}

# A mixed model for cases has no likelihood at hand. So column `at` of `values` gets the score test,
# with the saddlepoint, in the model that has the others.
mixed_score_strength <- function(problem, mixed, values, at) {
  model <- unwhitened(problem$model)
  others <- if (ncol(values) > 1) values[, -at, drop = FALSE]
  mixed <- fit_components(problem, others, mixed, again = FALSE)
  white <- whitened_model(model, problem$observed$kinship$matrix, mixed)
  fixed <- cbind(model$extra, others)
  own <- qr.resid(qr(whiten(white$factor, fixed)), whiten(white$factor, values[, at]))
  z <- sum(own * white$response$y) / sqrt(sum(own^2))
  if (abs(z) <= 2) {
    return(chi_square_strength(z^2))
  }
  -saddlepoint_log_p(model, mixed$eta, fixed)(values[, at, drop = FALSE], z) / log(10)
}
