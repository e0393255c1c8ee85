# The objective and its optimality conditions in plain R, sharing no code with the package.

all_penalties <- c("mcp", "scad", "l0", "bridge", "capped", "lasso")
nonconvex <- setdiff(all_penalties, "lasso")

rho <- function(t, lambda, penalty, tau) {
  t <- abs(t)
  switch(penalty,
    lasso = lambda * t,
    l0 = lambda * (t != 0),
    bridge = lambda * t^tau,
    capped = lambda * pmin(t, tau * lambda),
    mcp = lambda * pmin(t, tau * lambda) - pmin(t, tau * lambda)^2 / (2 * tau),
    scad = lambda * pmin(t, tau * lambda) -
      pmax(pmin(t, tau * lambda) - lambda, 0)^2 / (2 * (tau - 1))
  )
}

# For t > 0, and at 0 from the right.
rho_slope <- function(t, lambda, penalty, tau) {
  slope <- switch(penalty,
    lasso = lambda + 0 * t,
    l0 = ifelse(t == 0, Inf, 0),
    bridge = lambda * tau * t^(tau - 1),
    capped = lambda * (t < tau * lambda),
    mcp = pmax(lambda - t / tau, 0),
    scad = pmin(lambda, pmax(tau * lambda - t, 0) / (tau - 1))
  )
  replace(slope, lambda == 0, 0)
}

# T*, the least value of a t / 2 + rho(t) / t. It is taken at 0 or where the derivative vanishes.
entry_level <- function(lambda, penalty, tau, a = 1) {
  t <- if (penalty == "bridge") {
    (2 * lambda * (1 - tau) / a)^(1 / (2 - tau))
  } else {
    sqrt(2 * rho(1e100, lambda, penalty, tau) / a)
  }
  inside <- a * t / 2 + rho(t, lambda, penalty, tau) / t
  pmin(inside, rho_slope(0 * lambda, lambda, penalty, tau), na.rm = TRUE)
}

brute_threshold <- function(v, lambda, penalty, tau, a) {
  cost <- function(t) a * (t - v)^2 / 2 + rho(t, lambda, penalty, tau)
  grid <- v * 0:1000 / 1000
  values <- cost(grid)
  dips <- which(values <= c(Inf, head(values, -1)) & values <= c(values[-1], Inf))
  polished <- vapply(dips[v != 0], function(at) {
    optimize(cost, range(grid[pmin(pmax(at + c(-1, 1), 1), 1001)]), tol = 1e-12)$minimum
  }, numeric(1))
  candidates <- c(0, v, polished)
  candidates[which.min(cost(candidates))]
}

# The loss, and its negative gradient and curvature by row, for weights that sum to 1.
loss_terms <- function(family, y, eta, w) {
  if (family == "cox") {
    at_risk <- outer(y[, "time"], y[, "time"], "<=")
    share <- at_risk * rep(w * exp(eta), each = length(eta))
    # No one is at risk at the time of a last row that has weight 0.
    risk <- pmax(rowSums(share), 1e-300)
    events <- w * y[, "status"]
    expected <- drop(events %*% (share / risk))
    return(list(
      loss = sum(events * (log(risk) - eta)), residual = events - expected, curvature = expected
    ))
  }
  mu <- switch(family, gaussian = eta, binomial = plogis(eta), poisson = exp(eta))
  loss <- switch(family,
    gaussian = (y - eta)^2 / 2,
    binomial = -plogis((2 * y - 1) * eta, log.p = TRUE),
    poisson = mu - y * eta
  )
  variance <- switch(family, gaussian = 1, binomial = mu * (1 - mu), poisson = mu)
  list(loss = sum(w * loss), residual = w * (y - mu), curvature = w * variance)
}

standardized_problem <- function(x, weights, intercept, standardize) {
  w <- weights / sum(weights)
  by_column <- function(values) matrix(values, nrow(x), ncol(x), byrow = TRUE)
  means <- colSums(w * x)
  centred <- x - by_column(means)
  deviation <- sqrt(colSums(w * centred^2))
  varies <- deviation > 1e-11 * abs(means)
  scale <- ifelse(varies & standardize, deviation, 1)
  z <- (if (intercept) centred else x) / by_column(scale)
  list(w = w, z = z, scale = scale, varies = varies, spread = colSums(w * z^2))
}

# Whether a coordinate's thresholding move lowers the true objective.
has_better_move <- function(columns, b, gradient, a, lambda, ridge, fit, objective_change) {
  any(vapply(columns, function(j) {
    total <- a[j] + ridge[j]
    v <- (a[j] * b[j] + gradient[j]) / total
    to <- brute_threshold(v, lambda[j], fit$penalty, fit$tau, total)
    cost <- function(t) rho(t, lambda[j], fit$penalty, fit$tau) + ridge[j] * t^2 / 2
    objective_change(j, to - b[j]) + cost(to) - cost(b[j]) < -1e-9
  }, logical(1)))
}

# For each point, the largest violation relative to T*; Inf if a coordinate can jump lower.
violations <- function(fit, x, y, weights = rep(1, nrow(x)), offset = 0, factors = rep(1, ncol(x)),
                       alpha = 1, intercept = TRUE, standardize = TRUE) {
  x <- as.matrix(x)
  data <- standardized_problem(x, weights, intercept, standardize)
  factors <- factors * length(factors) / sum(factors)
  gaussian <- fit$family == "gaussian"
  left <- if (gaussian) y - offset - intercept * sum(data$w * (y - offset))
  spread_y <- if (gaussian) sqrt(sum(data$w * left^2)) else 1
  beta <- as.matrix(fit$beta)
  etas <- as.matrix(x %*% fit$beta) + rep(c(fit$a0, numeric(ncol(beta)))[seq_along(fit$df)],
    each = nrow(x)
  ) + offset
  states <- lapply(seq_along(fit$df), function(k) loss_terms(fit$family, y, etas[, k], data$w))
  gradients <- t(crossprod(vapply(states, `[[`, numeric(nrow(x)), "residual"), data$z))
  vapply(seq_along(fit$lambda), function(k) {
    state <- states[[k]]
    b <- beta[, k] * data$scale
    lambda <- alpha * fit$lambda[k] * factors
    level <- entry_level(fit$lambda[k], fit$penalty, fit$tau)
    ridge <- (1 - alpha) * level * factors / spread_y + fit$ridge * data$spread * (factors > 0)
    a <- sum(state$curvature) * data$spread
    pull <- gradients[, k] - ridge * b
    entry <- entry_level(lambda, fit$penalty, fit$tau, a + ridge)
    slope <- rho_slope(abs(b), lambda, fit$penalty, fit$tau)
    gaps <- ifelse(b == 0, abs(pull) - if (gaussian) entry else slope, abs(pull - sign(b) * slope))
    change <- function(j, step) {
      loss_terms(fit$family, y, etas[, k] + step * data$z[, j], data$w)$loss - state$loss
    }
    movers <- which(data$varies & lambda > 0 & (b != 0 | abs(pull) > entry))
    if (has_better_move(movers, b, gradients[, k], a, lambda, ridge, fit, change)) {
      return(Inf)
    }
    max(gaps[data$varies], intercept * abs(sum(state$residual))) / level
  }, numeric(1))
}

expect_optimal <- function(fit, ..., tolerance = 1e-8) {
  expect_true(all(fit$converged))
  expect_lt(max(violations(fit, ...)), tolerance)
}

gaussian_objective <- function(fit, x, y) {
  scale <- standardized_problem(x, rep(1, nrow(x)), TRUE, TRUE)$scale
  penalty <- vapply(seq_along(fit$lambda), function(k) {
    sum(rho(fit$beta[, k] * scale, fit$lambda[k], fit$penalty, fit$tau))
  }, numeric(1))
  colMeans((y - predict(fit, x))^2) / 2 + penalty
}
