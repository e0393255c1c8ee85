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
  g <- problem$observed$x
  kinship <- problem$observed$kinship$matrix
  whole <- attr(kinship, "variance")
  variances <- core_moments(design$pointer, NULL)$deviation^2
  chromosomes <- split(seq_len(ncol(g)), chromosomes_of(g))
  in_kinship <- problem$observed$kinship$chromosomes
  tables <- Map(function(columns, name) {
    share <- (name %in% in_kinship) * sum(variances[columns]) / whole
    if (share == 0 || share > 0.99) {
      return(mixed_tests(design, white, columns))
    }
    if (length(columns) < length(white$rows)) {
      return(downdated_tests(design, white, columns, white$factor$genetic / whole))
    }
    others <- kinship - share * genetic_relationships(g[, columns], white$rows, problem$runtime)
    mixed_tests(design, whitened_model(problem$model, others, white$mixed), columns)
  }, chromosomes, names(chromosomes))
  do.call(rbind, unname(tables))[order(unlist(chromosomes)), ]
}

# Few `columns` Z need no new factor for W = V - a Z Z'. With U = L^-1 Z and M = (I - a U'U)^-1,
# Woodbury's identity gives, for whitened B,
#   Z'W^-1 Z = U'U M,   Z'W^-1 B = M U'B,   B'W^-1 B = B'B + a B'U M U'B.
downdated_tests <- function(design, white, columns, a) {
  whitened <- whiten(white$factor, design_columns(design, columns))
  others <- cbind(white$extra, white$response$y)
  gram <- crossprod(whitened)
  inverse <- chol2inv(chol(diag(length(columns)) - a * gram))
  products <- crossprod(whitened, others)
  lifted <- inverse %*% products
  varies <- core_moments(design$pointer, columns)$deviation > 0
  tests_from_products(
    colSums(gram * inverse) * varies, lifted, crossprod(others) + a * crossprod(products, lifted),
    white
  )
}
