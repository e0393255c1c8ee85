# How far a path of any package is from optimality, computed in R from its coefficients.
#
# A `path` has `beta`, `lambda` and, outside the Gaussian and Cox families, `a0`, all in glmnet's
# shapes; and `penalty` and `tau` unless it is a lasso. A `problem` has `x` and `y`, and may have
# `family`, `alpha`, and `groups` that label the coefficients, one response after another.

# The largest distance over the path, relative to the threshold for entering the model.
distance_from_optimum <- function(path, problem) {
  x <- problem$x
  means <- Matrix::colMeans(x)
  deviations <- problem$deviations %||% column_deviations(x)
  betas <- if (is.list(path$beta)) path$beta else list(path$beta)
  duals <- lapply(path_residuals(path, betas, problem), function(residuals) {
    (as.matrix(Matrix::crossprod(x, residuals)) - outer(means, colSums(residuals))) /
      (nrow(x) * deviations)
  })
  varies <- rep(deviations > 0, length(betas))
  beta <- (as.matrix(do.call(rbind, betas)) * deviations)[varies, , drop = FALSE]
  dual <- do.call(rbind, duals)[varies, , drop = FALSE]
  points <- seq_along(path$lambda)
  # glmnet's first ridge model is empty by decree.
  if (isTRUE(problem$alpha == 0)) points <- points[-1]
  max(vapply(points, function(k) {
    if ((path$penalty %||% "lasso") == "lasso") {
      lasso_distance(beta[, k], dual[, k], path$lambda[k], problem)
    } else {
      fixed_point_distance(beta[, k], dual[, k], path$lambda[k], path)
    }
  }, numeric(1)))
}

column_deviations <- function(x) sqrt(pmax(Matrix::colMeans(x^2) - Matrix::colMeans(x)^2, 0))

# For each response, the negative gradient of the loss in the linear predictor, times n.
path_residuals <- function(path, betas, problem) {
  y <- problem$y
  links <- lapply(seq_along(betas), function(at) {
    used <- which(Matrix::rowSums(betas[[at]] != 0) > 0)
    link <- as.matrix(problem$x[, used, drop = FALSE] %*% betas[[at]][used, , drop = FALSE])
    if (is.null(path$a0)) link else sweep(link, 2, rbind(path$a0)[at, ], "+")
  })
  lapply(seq_along(links), function(at) {
    link <- links[[at]]
    switch(problem$family %||% "gaussian",
      gaussian = ,
      mgaussian = scale(cbind(y)[, at] - link, scale = FALSE),
      binomial = y - stats::plogis(link),
      poisson = y - exp(link),
      multinomial = (y == at) - exp(link) / Reduce(`+`, lapply(links, exp)),
      cox = apply(link, 2, function(eta) {
        stats::resid(survival::coxph(y ~ offset(eta), ties = "breslow"))
      })
    )
  })
}

# The distance of each group's dual from the penalty's subgradient, in glmnet's elastic net.
lasso_distance <- function(beta, dual, lambda, problem = list()) {
  alpha <- problem$alpha %||% 1
  y <- problem$y
  spread <- if (identical(problem$family, "gaussian")) sqrt(mean((y - mean(y))^2)) else 1
  dual <- dual - (1 - alpha) * lambda * beta / spread
  groups <- problem$groups
  norms <- function(v) if (is.null(groups)) abs(v) else sqrt(rowsum(v^2, groups))[groups]
  weight <- problem$group_weight %||% 1
  slope <- alpha * lambda * weight
  size <- norms(beta)
  gaps <- ifelse(size == 0, norms(dual) - slope, norms(dual - slope * beta / size))
  max(0, gaps) / (max(alpha, 1e-3) * lambda * weight)
}

# |b - S(b + d)| / T*, the paper's Lemma 3.4, for least squares. Where S jumps, a value within
# rounding of T* may go either way.
fixed_point_distance <- function(beta, dual, lambda, path) {
  inside <- asNamespace("updasc")
  threshold <- inside$entry_threshold(inside$penalty_spec(path$penalty, path$tau), lambda)
  distance_at <- function(nudge) {
    abs(beta - threshold_operator((beta + dual) * nudge, lambda, path$penalty, path$tau))
  }
  max(pmin(distance_at(1), distance_at(1 - 1e-10), distance_at(1 + 1e-10))) / threshold
}

# Times that survival would not tie for being close, so that all packages see the same risk sets.
survival_times <- function(link) {
  n <- length(link)
  survival::Surv(ceiling(1e6 * stats::rexp(n, exp(link))) / 1e6, stats::rbinom(n, 1, 0.7))
}

adelie_path <- function(fit) {
  found <- stats::coef(fit)
  list(beta = Matrix::t(found$betas), a0 = drop(found$intercepts), lambda = found$lambda)
}

# L0Learn scales y to norm 1, and so its lambdas by the variance of y.
l0learn_path <- function(problem, lambda = NULL, ...) {
  variance <- mean((problem$y - mean(problem$y))^2)
  grid <- if (is.null(lambda)) list() else list(lambda / variance)
  fit <- L0Learn::L0Learn.fit(problem$x, problem$y, lambdaGrid = grid, ...)
  list(beta = fit$beta[[1]], lambda = fit$lambda[[1]] * variance, penalty = "l0")
}
