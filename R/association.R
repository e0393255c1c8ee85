# Tests of one column at a time.

# Minus the logarithm to base 10 of each p-value.
marginal_tests <- function(observed) {
  model <- prepare_model(observed, intercept = TRUE)
  null <- null_model(model)
  weights <- null$curvature / sum(null$curvature)
  kept <- weights > 0
  rows <- model$rows[kept]
  decomposition <- qr(sqrt(weights) * cbind(1, model$extra))
  basis <- sqrt(weights) * qr.Q(decomposition)[, seq_len(decomposition$rank), drop = FALSE]
  statistic <- with_design(observed$x, rows, weights[kept], runtime_settings(), function(design) {
    variance <- core_moments(design$pointer, NULL)$deviation^2
    products <- design_cross(design, cbind(null$residual, basis[, -1])[kept, , drop = FALSE])
    unexplained <- variance - rowSums(products[, -1, drop = FALSE]^2)
    ifelse(unexplained > 1e-10 * variance & variance > 0, products[, 1]^2 / unexplained, NA)
  })
  log_p <- if (observed$family == "gaussian") {
    df <- length(rows) - decomposition$rank - 1
    ratio <- df * statistic / pmax(2 * null$loss - statistic, 1e-16 * null$loss)
    stats::pf(ratio, 1, df, lower.tail = FALSE, log.p = TRUE)
  } else {
    chi_square <- model$total_weight * statistic / sum(null$curvature)
    stats::pchisq(chi_square, 1, lower.tail = FALSE, log.p = TRUE)
  }
  -log_p / log(10)
}

# The loss with the intercept and covariates alone: the path of a design with nothing in it.
null_model <- function(model) {
  n <- length(model$rows)
  settings <- list(
    penalty = penalty_spec("lasso", NULL), alpha = 1, nlambda = 1L, min_ratio = 0.5, lambda = 1,
    safeguard = TRUE, swaps = FALSE, thresh = 1e-12, maxit = 500L, dfmax = 0L, intercept = TRUE,
    standardize = TRUE
  )
  solve <- function(design) solve_path(design, model, settings)$coefficients$extra
  coefficients <- with_design(
    matrix(0, n, 1), seq_len(n), model$response$weights, runtime_settings(), solve,
    column_penalty(settings)
  )
  core_evaluate(model$response, drop(model$extra %*% coefficients))
}
