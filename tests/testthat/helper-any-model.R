# The optimality conditions of any model, from the help page of updasc() alone. Like
# helper-optimality.R, it shares no code with the package. `data` has the arguments that were
# fitted, with a dense `x`.

# As loss_terms(), with a column for each response.
any_loss <- function(family, y, eta, w) {
  if (family == "multinomial") {
    shares <- exp(eta) / rowSums(exp(eta))
    return(list(
      loss = -sum(w * y * log(shares)), residual = w * (y - shares),
      curvature = w * shares * (1 - shares)
    ))
  }
  if (family == "Gamma") {
    ratio <- y * exp(-eta)
    return(list(
      loss = sum(w * (ratio + eta)), residual = w * (ratio - 1), curvature = w * pmax(ratio, 0.1)
    ))
  }
  if (family == "mgaussian") {
    return(list(loss = sum(w * (y - eta)^2) / 2, residual = w * (y - eta), curvature = w + 0 * y))
  }
  loss_terms(family, y, drop(eta), w)
}

# The rows as they are fitted. A mixed model is least squares on whitened rows, at the heritability
# that the fit estimated, and for cases on the working response at the fit's linear predictor.
fitted_rows_of <- function(fit, data) {
  n <- nrow(data$x)
  w <- prop.table(data$weights %||% rep(1, n))
  rows <- list(
    family = if (is.character(data$family)) data$family else data$family$family, w = w,
    y = if (is.factor(data$y)) outer(data$y, levels(data$y), "==") else data$y,
    offset = data$offset %||% 0, whiten = identity
  )
  if (is.null(data$kinship)) {
    return(rows)
  }
  kinship <- data$kinship / (mean(diag(data$kinship)) - mean(data$kinship))
  h <- fit$settings$mixed$heritability
  y <- data$y - rows$offset
  covariance <- h * kinship + diag((1 - h) / (n * w))
  if (rows$family == "binomial") {
    balance <- function(a0) sum(w * (data$y - plogis(a0 + rows$offset)))
    eta <- fit$settings$mixed$eta + uniroot(balance, c(-5, 5), tol = 1e-14)$root
    mu <- plogis(eta + rows$offset)
    y <- eta + (data$y - mu) / (mu * (1 - mu))
    covariance <- pi^2 / 3 * h / (1 - h) * kinship + diag(1 / (n * w * mu * (1 - mu)))
  }
  lower <- t(chol(covariance))
  whiten <- function(values) forwardsolve(lower, values)
  list(family = "gaussian", w = rep(1 / n, n), y = whiten(y), offset = 0, whiten = whiten)
}

# The columns `z` on whose coefficients the penalty is, and the way `to_z` from those of `x`. Each
# has its limits, its group's `width` and `spread`, and for each response the `unit` that it is in.
penalized_columns <- function(data, rows, responses) {
  p <- ncol(data$x)
  means <- apply(data$x, 2, weighted.mean, data$weights %||% rep(1, nrow(data$x)))
  z <- rows$whiten(sweep(data$x, 2, means))
  scale <- sqrt(colSums(rows$w * z^2))
  z <- sweep(z, 2, scale, "/")
  lower <- scale * (data$lower.limits %||% -Inf)
  upper <- scale * (data$upper.limits %||% Inf)
  groups <- data$groups %||% seq_len(p)
  to_z <- diag(scale)
  spread <- rep(1, p)
  for (own in Filter(function(own) length(own) > 1, split(seq_len(p), groups))) {
    gram <- crossprod(sqrt(rows$w) * z[, own])
    if (any(is.finite(c(lower[own], upper[own])))) {
      spread[own] <- max(rowSums(abs(gram)))
    } else {
      z[, own] <- z[, own] %*% solve(chol(gram))
      to_z[own, own] <- chol(gram) %*% to_z[own, own]
    }
  }
  separate <- rows$family == "multinomial" && is.null(data$type.multinomial)
  unit <- if (separate) seq_len(p * responses) else rep(match(groups, unique(groups)), responses)
  list(
    z = z, to_z = to_z, lower = lower, upper = upper, spread = spread, unit = unit,
    width = ave(groups, groups, FUN = length)
  )
}

norms_by <- function(values, unit) sqrt(rowsum(values^2, unit))

# The largest gradient that neither the penalty nor a limit holds back. `at` has the coefficients
# `b`, and for each of them its negative gradient `d`, `lambda` and `ridge`.
unsteadiness <- function(at, columns, fit) {
  size <- norms_by(at$b, columns$unit)[columns$unit]
  slope <- rho_slope(size, at$lambda, fit$penalty, fit$tau)
  pull <- at$d - at$ridge * at$b - ifelse(size > 0, slope * at$b / size, 0)
  pull[pull > 0 & at$b > columns$upper - 1e-12 | pull < 0 & at$b < columns$lower + 1e-12] <- 0
  max(norms_by(pull, columns$unit)[columns$unit] - ifelse(size > 0, 0, slope), 0)
}

# Where each unit does best on a parabola of curvature `a`, by brute force, and the `gain`. The
# minimizer within limits is on the ray towards the parabola's own, clipped.
best_jumps <- function(at, a, columns, fit) {
  unit <- columns$unit
  target <- (a * at$b + at$d) / (a + at$ridge)
  tried <- pmin(pmax(outer(target, 0:200 / 200), columns$lower), columns$upper)
  cost <- function(b) {
    rho(norms_by(b, unit), at$lambda[!duplicated(unit)], fit$penalty, fit$tau) +
      rowsum(at$ridge * b^2 / 2, unit)
  }
  saved <- drop(cost(at$b)) - cost(tried)
  gains <- saved + rowsum((tried - at$b) * (at$d - a * (tried - at$b) / 2), unit)
  best <- cbind(seq_len(nrow(gains)), max.col(gains, "first"))
  list(to = tried[cbind(seq_along(unit), best[unit, 2])], gain = gains[best], saved = saved[best])
}

# The most that least squares gains by giving up one of its `leaving` variables for another.
swap_gain <- function(at, columns, rows, fit, leaving) {
  max(0, vapply(leaving, function(i) {
    b <- at$b[i]
    lost <- b * at$d[i] + (1 - at$ridge[i]) * b^2 / 2 - rho(b, at$lambda[i], fit$penalty, fit$tau)
    without <- replace(at, "d", list(at$d + b * colSums(rows$w * columns$z[, i] * columns$z)))
    max(best_jumps(without, 1, columns, fit)$gain[at$b == 0], -Inf) - lost
  }, numeric(1)))
}

# For each of the `points`, the largest violation relative to T*. It is Inf if a limit is broken, or
# if a jump or a promised swap lowers the objective. A `relaxed` fit is judged without the penalty,
# on the variables of `fit`.
any_violations <- function(fit, data, points = seq_along(fit$lambda), relaxed = FALSE) {
  judged <- if (relaxed) fit$relaxed else fit
  betas_of <- function(fit, k) {
    if (is.list(fit$beta)) sapply(fit$beta, function(beta) beta[, k]) else cbind(fit$beta[, k])
  }
  rows <- fitted_rows_of(fit, data)
  columns <- penalized_columns(data, rows, ncol(betas_of(fit, 1)))
  # A group of r columns needs sqrt(r) times the gradient to enter.
  power <- log2(entry_level(2, fit$penalty, fit$tau) / entry_level(1, fit$penalty, fit$tau))
  vapply(points, function(k) {
    beta <- betas_of(judged, k)
    a0 <- if (is.null(judged$a0)) 0 else rbind(judged$a0)[, k]
    eta <- rows$whiten(sweep(data$x %*% beta, 2, a0, "+")) + rows$offset
    state <- any_loss(rows$family, rows$y, eta, rows$w)
    residual <- as.matrix(state$residual)
    at <- list(
      b = c(columns$to_z %*% beta), d = c(crossprod(columns$z, residual)),
      lambda = rep(fit$lambda[k] * columns$width^(1 / (2 * power)), ncol(beta)),
      ridge = rep(fit$ridge * columns$spread, ncol(beta))
    )
    if (relaxed) {
      inside <- norms_by(c(betas_of(fit, k)), columns$unit)[columns$unit] > 0
      if (any(beta[!inside] != 0)) return(Inf)
      at[c("d", "lambda")] <- list(at$d * inside, 0 * at$lambda)
    }
    jumps <- best_jumps(at, sum(state$curvature) / ncol(beta) * columns$spread, columns, fit)
    falls <- vapply(which(jumps$gain > 1e-9), function(unit) {
      step <- matrix((jumps$to - at$b) * (columns$unit == unit), ncol = ncol(beta))
      moved <- any_loss(rows$family, rows$y, eta + columns$z %*% step, rows$w)
      state$loss - moved$loss + jumps$saved[unit]
    }, numeric(1))
    if (isTRUE(data$swaps) && rows$family == "gaussian" && !relaxed) {
      weakest <- head(order(replace(abs(at$b), at$b == 0, NA), na.last = NA), 5)
      falls <- c(falls, swap_gain(at, columns, rows, fit, weakest))
    }
    if (any(falls > 1e-9, at$b > columns$upper + 1e-12, at$b < columns$lower - 1e-12)) return(Inf)
    intercept <- crossprod(rows$whiten(rep(1, nrow(eta))), residual)
    max(unsteadiness(at, columns, fit), abs(intercept)) /
      entry_level(fit$lambda[k], fit$penalty, fit$tau)
  }, numeric(1))
}
