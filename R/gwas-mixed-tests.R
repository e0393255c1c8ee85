# Tests of one column at a time by generalized least squares, at known variance components.

kinship_tests <- function(problem, mixed) {
  kinship <- problem$observed$kinship
  white <- whitened_model(problem$model, kinship$matrix, mixed)
  if (is.null(kinship$chromosomes)) {
    return(mixed_tests(problem$x, white))
  }
  tests_without_own_chromosome(problem, white)
}

# `columns` are those of the open `design`, and `white` is from whitened_model().
mixed_tests <- function(design, white, columns = NULL) {
  n <- length(white$rows)
  others <- cbind(white$extra, white$response$y)
  tests_from_products(
    n * whitened_deviations(design, white$factor, columns)^2,
    design_cross(design, whiten(white$factor, others, TRUE), columns), crossprod(others), white
  )
}

# From x'V^-1 x, x'V^-1 B and B'V^-1 B, where B has the fixed effects and then the response.
tests_from_products <- function(xx, xb, bb, white) {
  n <- length(white$rows)
  last <- ncol(bb)
  root <- chol(bb[-last, -last])
  with_x <- backsolve(root, t(xb[, -last, drop = FALSE]), transpose = TRUE)
  with_y <- backsolve(root, bb[-last, last], transpose = TRUE)
  sums <- list(
    variance = xx, xx = xx - colSums(with_x^2), xy = xb[, last] - drop(with_y %*% with_x),
    yy = bb[last, last] - sum(with_y^2), df = n - last
  )
  is_linear <- family_entry(unwhitened(white)$response$family)$is_linear
  if (is_linear) t_tests(sums) else score_tests(sums, 1, 1)
}

# A variant's own chromosome in the kinship would explain part of its effect away. So its term is
# taken out, if it is among the kinship's `chromosomes` and there are others.
tests_without_own_chromosome <- function(problem, white) {
  design <- problem$x
  whole <- attr(problem$observed$kinship$matrix, "variance")
  chromosomes <- split(seq_len(ncol(problem$observed$x)), chromosomes_of(problem$observed$x))
  tables <- lapply(chromosomes, function(columns) {
    share <- share_of_kinship(problem, columns)
    if (share == 0) {
      return(mixed_tests(design, white, columns))
    }
    tests <- if (length(columns) < length(white$rows)) {
      downdated_tests(design, white, columns, white$factor$genetic / whole)
    }
    tests %||% mixed_tests(design, whitened_without(problem, columns, share, white$mixed), columns)
  })
  do.call(rbind, unname(tables))[order(unlist(chromosomes)), ]
}

# The share of the kinship that is to be taken out with the `columns` of one chromosome.
share_of_kinship <- function(problem, columns) {
  kinship <- problem$observed$kinship
  if (!chromosomes_of(problem$observed$x)[columns[1]] %in% kinship$chromosomes) {
    return(0)
  }
  variances <- core_moments(problem$x$pointer, columns)$deviation^2
  share <- sum(variances) / attr(kinship$matrix, "variance")
  if (share > 0.99) 0 else share
}

# whitened_model() with that `share` taken out. The kinship rounds what fills its gaps, so with next
# to no noise the rest may be indefinite, and then gets more.
whitened_without <- function(problem, columns, share, mixed) {
  kinship <- problem$observed$kinship$matrix
  if (share > 0) {
    g <- problem$observed$x[, columns]
    kinship <- kinship - share * genetic_relationships(g, problem$model$rows, problem$runtime)
  }
  working <- working_response(problem$model, mixed$eta)
  while (mixed$heritability > 0.9 && is.null(mixed_factor(kinship, working, mixed$heritability))) {
    mixed$heritability <- 2 * mixed$heritability - 1
  }
  whitened_model(problem$model, kinship, mixed)
}

null_mixed_model <- function(observed, runtime) {
  if (!is.null(observed$kinship)) {
    model <- prepare_model(observed, TRUE)
    fit_components(list(observed = observed, model = model, runtime = runtime))
  }
}

# From the curvature of the restricted likelihood: with f = -2 log L, the variance is 2 / f''. At an
# end of the range it is taken just inside.
heritability_error <- function(observed, mixed) {
  model <- prepare_model(observed, TRUE)
  working <- working_response(model, mixed$eta)
  shrinkage <- numeric(ncol(model$extra))
  step <- 0.01
  middle <- min(max(mixed$heritability, step), largest_heritability - step)
  criteria <- vapply(middle + c(-step, 0, step), function(h) {
    generalized_fit(observed$kinship$matrix, working, model$extra, shrinkage, h)$criterion
  }, numeric(1))
  curvature <- sum(c(1, -2, 1) * criteria) / step^2
  if (curvature > 0 && max(criteria) < 1e100) sqrt(2 / curvature) else NA_real_
}

# Few `columns` Z need no new factor for W = V - a Z Z'. With U = L^-1 Z and M = (I - a U'U)^-1,
# Woodbury's identity gives, for whitened B,
#   Z'W^-1 Z = U'U M,   Z'W^-1 B = M U'B,   B'W^-1 B = B'B + a B'U M U'B.
# NULL if W is indefinite.
downdated_tests <- function(design, white, columns, a) {
  whitened <- whiten(white$factor, design_columns(design, columns))
  others <- cbind(white$extra, white$response$y)
  gram <- crossprod(whitened)
  identity <- diag(length(columns))
  root <- unless_indefinite(chol, identity - a * gram, function() identity)
  if (is.null(root)) {
    return(NULL)
  }
  inverse <- chol2inv(root)
  products <- crossprod(whitened, others)
  lifted <- inverse %*% products
  varies <- core_moments(design$pointer, columns)$deviation > 0
  tests_from_products(
    colSums(gram * inverse) * varies, lifted, crossprod(others) + a * crossprod(products, lifted),
    white
  )
}
