#' Check a fit against its data
#'
#' Recomputes the gradient of every column from the data, in double precision and without the
#' solver's screening, and reports how far each point of a path is from optimal. The objective is
#' the one that was solved, with the fit's `ridge`.
#'
#' A Gaussian point is a coordinate-wise minimizer if every coefficient is its own thresholded value
#' (the paper's Lemma 3.4). In the other families it must be stationary, and no coefficient's
#' thresholding move, taken with the rows' mean curvature, may lower the objective.
#'
#' Theorem 3.1 then proves a Gaussian point a local minimizer: always for l0 and capped-l1; for the
#' others if the smallest eigenvalue exceeds \eqn{\tau / 2} (bridge), \eqn{1 / (\tau - 1)} (SCAD) or
#' \eqn{1 / \tau} (MCP) and no unselected column is at its threshold. The lasso is convex, so its
#' points are global minimizers in every family. The theorem is sufficient only: "not established"
#' does not mean "no".
#'
#' @param fit A fit from [updasc()] or [cv.updasc()].
#' @param x,y,weights,offset,covariates The data as they were fitted. For a fit from a formula, `x`
#'   is its data frame.
#' @param kinship The matrix that was fitted, if any. A mixed model is checked as the least squares
#'   problem that was solved, at the fit's own heritability.
#' @param s Values of lambda, or the names of selected ones. `NULL` is the whole path.
#' @return A data frame with a row for each lambda:
#' * `lambda`, `df`.
#' * `residual`: the largest violation of optimality, relative to the threshold \eqn{T^*}.
#' * `coordinatewise`: whether every violation is within the fit's `thresh`, or rounding error.
#' * `min.eigenvalue`: of the Gram matrix of the selected columns, as standardized and with any
#'   ridge, and an orthonormal basis of the covariates; `NA` if there are none, or over 3,000.
#' * `local.minimizer`: `"yes"` or `"not established"`.
#' @examples
#' fit <- updasc(sparse_example$x, sparse_example$y)
#' certify(fit, sparse_example$x, sparse_example$y, s = c("lambda.hbic", "lambda.vote"))
#' @export
certify <- function(fit, x, y = NULL, s = NULL, weights = NULL, offset = NULL, covariates = NULL,
                    kinship = NULL) {
  s <- resolve_any_s(fit, s)
  fit <- check_fit(fit)
  observed <- given_again(fit, if (!missing(x)) x, y, weights, offset, covariates, kinship)
  models <- models_at(fit, s)
  with_problem(observed, fit$settings, runtime_settings(), function(design, model) {
    problem <- restate_problem(fit, models, model, design)
    rows <- lapply(in_batches(length(models$lambda), 8), certify_batch, problem)
    do.call(rbind, unlist(rows, recursive = FALSE, use.names = FALSE))
  })
}

# The models on the solver's scale. Coordinates are the columns of `x`, then those of `model$extra`.
restate_problem <- function(fit, models, model, design) {
  settings <- fit$settings
  moments <- core_moments(design$pointer, NULL)
  scale <- if (settings$standardize) moments$deviation else rep(1, fit$dim[1])
  scale[scale == 0] <- 1
  shift <- moments$mean * !settings$intercept
  factors <- replace(settings$factors %||% rep(1, fit$dim[1]), moments$deviation == 0, Inf)
  used <- nonzero_rows(models$beta)
  at_means <- moments$mean[used$columns] * used$values
  basis <- model$covariates
  covariate_sizes <- (sqrt(colSums(basis$to_basis^2)) + abs(basis$center)) * abs(models$covariates)
  constant <- (models$a0 %||% 0) - model$base + colSums(at_means) +
    colSums(basis$center * models$covariates)
  problem <- list(
    fit = fit, model = model, design = design, lambda = unname(models$lambda), used = used,
    scale = scale, shift = shift, covariates = basis$to_basis %*% models$covariates,
    constant = constant,
    stored_size = colSums(abs(at_means)) + colSums(covariate_sizes) + abs(model$base),
    factors = c(factors, numeric(ncol(model$extra))),
    spread = c((moments$deviation^2 + shift^2) / scale^2, rep(1, ncol(model$extra)))
  )
  problem$small <- colSums(used$values != 0) <= limits$eigenvalue_size
  problem$in_gram <- rowSums(used$values[, problem$small, drop = FALSE] != 0) > 0
  problem$gram <- support_gram(problem)
  problem
}

# Of the columns that the small models select and then the covariates, a few columns at a time.
support_gram <- function(problem) {
  columns <- problem$used$columns[problem$in_gram]
  weights <- problem$model$response$weights
  covariates <- problem$model$covariates$values
  shift <- problem$shift[columns]
  blocks <- lapply(in_batches(length(columns), 8), function(batch) {
    picks <- outer(seq_along(columns), batch, "==") + 0
    expanded <- design_combine(problem$design, columns, picks)
    design_cross(problem$design, weights * expanded, columns)
  })
  inner <- matrix(as.double(unlist(blocks)), length(columns), length(columns)) + outer(shift, shift)
  mixed <- design_cross(problem$design, weights * covariates, columns) +
    outer(shift, colSums(weights * covariates))
  gram <- rbind(cbind(inner, mixed), cbind(t(mixed), crossprod(covariates, weights * covariates)))
  scale <- c(problem$scale[columns], rep(1, ncol(covariates)))
  gram / outer(scale, scale)
}

certify_batch <- function(batch, problem) {
  model <- problem$model
  used <- problem$used
  eta <- design_combine(problem$design, used$columns, used$values[, batch, drop = FALSE]) +
    model$covariates$values %*% problem$covariates[, batch, drop = FALSE] +
    outer(model$ones, problem$constant[batch])
  losses <- lapply(seq_along(batch), function(k) core_evaluate(model$response, eta[, k]))
  residuals <- vapply(losses, function(loss) loss$residual, numeric(nrow(eta)))
  gradients <- rbind(
    (design_cross(problem$design, residuals) + outer(problem$shift, colSums(residuals))) /
      problem$scale,
    crossprod(model$extra, residuals)
  )
  lapply(seq_along(batch), function(k) {
    state <- c(losses[[k]], list(eta = eta[, k], gradient = gradients[, k]))
    certify_point(problem, batch[k], state)
  })
}

certify_point <- function(problem, k, state) {
  settings <- problem$fit$settings
  penalty <- settings$penalty
  lambda <- problem$lambda[k]
  p <- length(problem$scale)
  beta <- numeric(length(problem$factors))
  beta[problem$used$columns] <- problem$used$values[, k] * problem$scale[problem$used$columns]
  beta[p + seq_len(nrow(problem$covariates))] <- problem$covariates[, k]
  free <- which(is.finite(problem$factors))
  curvature <- sum(state$curvature)
  spread <- problem$spread[free]
  terms <- list(
    index = free, beta = beta[free], lambda = settings$alpha * lambda * problem$factors[free],
    ridge = (1 - settings$alpha) * entry_threshold(penalty, lambda) * problem$model$ridge_scale *
      problem$factors[free] + problem$fit$ridge * spread * (problem$factors[free] > 0)
  )
  gradient <- state$gradient[free]
  moves <- core_coordinates(
    penalty, terms$lambda, terms$ridge, terms$beta, gradient, curvature * spread
  )
  size <- sum(abs(terms$beta) * sqrt(spread)) + abs(problem$constant[k]) +
    problem$stored_size[k] / 16
  noise <- 64 * .Machine$double.eps * (state$magnitude + curvature * size)
  gaussian <- is_least_squares(problem$fit)
  violation <- if (gaussian) moves$violation else judge_moves(problem, state, terms, moves, noise)
  threshold <- entry_threshold(penalty, max(settings$alpha, 1e-3) * lambda, spread)
  optimal <- all(violation <= pmax(settings$thresh * threshold, noise * sqrt(spread)))

  eigenvalue <- smallest_eigenvalue(problem, k, terms)
  idle <- terms$beta == 0 & terms$lambda > 0
  strict <- all(abs(gradient[idle]) < moves$slope[idle] * (1 - settings$thresh))
  needed <- core_concavity(penalty, max(0, spread[terms$beta != 0]))
  proven <- penalty$name == "lasso" ||
    gaussian && (needed == 0 || strict && problem$small[k] && !isTRUE(eigenvalue <= needed))
  data.frame(
    lambda = lambda, df = sum(beta[seq_len(p)] != 0),
    residual = max(violation / pmax(threshold, noise)), coordinatewise = optimal,
    min.eigenvalue = eigenvalue,
    local.minimizer = if (optimal && proven) "yes" else "not established"
  )
}

# The distance from stationarity, or the size of a thresholding move that lowers the objective.
judge_moves <- function(problem, state, terms, moves, noise) {
  violation <- moves$unsteadiness
  least <- 16 * noise + 1e-12 * (state$loss + sum(moves$value))
  jumps <- which(moves$gain > least & terms$index <= length(problem$scale))
  for (at in jumps[order(-moves$gain[jumps])]) {
    j <- terms$index[at]
    step <- (moves$to[at] - terms$beta[at]) / problem$scale[j]
    shift <- drop(design_combine(problem$design, j, matrix(step))) + step * problem$shift[j]
    loss <- core_evaluate(problem$model$response, state$eta + shift)$loss
    moved <- core_coordinates(
      problem$fit$settings$penalty, terms$lambda[at], terms$ridge[at], moves$to[at], 0, 1
    )
    fall <- state$loss + moves$value[at] - loss - moved$value
    if (isTRUE(fall > least)) {
      return(replace(violation, at, max(violation[at], moves$violation[at])))
    }
  }
  violation
}

smallest_eigenvalue <- function(problem, k, terms) {
  selected <- c(problem$used$values[problem$in_gram, k], problem$covariates[, k]) != 0
  if (!any(selected) || !problem$small[k]) {
    return(NA_real_)
  }
  columns <- problem$used$columns[problem$in_gram]
  ridge <- c(terms$ridge[match(columns, terms$index)], numeric(nrow(problem$covariates)))
  ridge <- replace(ridge, is.na(ridge), 0)[selected]
  gram <- problem$gram[selected, selected, drop = FALSE] + diag(ridge, length(ridge))
  min(eigen(gram, symmetric = TRUE, only.values = TRUE)$values)
}
