# Groups and several responses are solved on a basis of each group of columns, with a copy for each
# response: basis column c of response k is column (c - 1) K + k of the design.

# `problem` on that design. Its `basis` has the sparse `matrix` that takes coefficients back to the
# columns of `x`, and the `leads`: the column of `x` that each of its own adds to those before it.
as_basis_problem <- function(problem) {
  settings <- problem$settings
  model <- problem$model
  source <- problem$design
  moments <- core_moments(source$pointer, NULL)
  p <- length(moments$mean)
  factors <- settings$factors %||% rep(1, p)
  groups <- settings$groups %||% seq_len(p)
  groups[factors == 0] <- p + which(factors == 0)
  groups <- replace(match(groups, unique(groups)), factors == Inf, NA)
  spec <- list(
    kind = "grouped", inner = source$pointer, inner_rows = source$rows, center = settings$intercept,
    standardize = settings$standardize, responses = model$responses
  )
  weights <- model$response$weights[seq_along(model$rows)]
  # Limits are on the coefficients of the columns themselves, which a rotation would mix.
  unrotated <- as.double(has_limit(settings))
  found <- with_failure_of(source, core_basis(spec, weights, groups, unrotated))
  if (length(found$groups) == 0) abort_unfittable("No column of `x` varies.")
  scales <- column_scales(moments, settings$intercept, settings$standardize)
  problem$basis <- list(
    matrix = sparse_columns(
      found$members - 1L, found$starts - 1L, found$shares / scales[found$members], p,
      list(NULL, NULL)
    ),
    leads = found$members[found$starts[-1] - 1], groups = found$groups, means = moments$mean,
    responses = model$responses, cancellations = rep(found$cancellations, each = model$responses)
  )
  spec[c("rows", "cols", "basis")] <- list(
    length(model$response$y), length(found$groups) * model$responses, found
  )
  stack_problem(problem, spec, basis_penalty(problem$basis, settings, factors, scales))
}

# A group of r columns has sqrt(r) times the threshold, as the norm of its dual has under noise.
basis_penalty <- function(basis, settings, factors, scales) {
  copies <- function(values) rep(values, each = basis$responses)
  widths <- tabulate(basis$groups)[basis$groups]
  factors <- copies(factors[basis$leads] * widths^(1 / (2 * threshold_power(settings$penalty))))
  labels <- copies(basis$groups)
  if (basis$responses > 1 && !settings$by_variable) labels <- seq_along(labels)
  firsts <- match(labels, labels)
  c(
    settings$penalty,
    list(
      factors = factors, center = TRUE, standardize = FALSE,
      groups = if (anyDuplicated(firsts)) firsts
    ),
    lapply(settings$limits, function(limit) copies((limit * scales)[basis$leads]))
  )
}

# `path` with its coefficients on the columns of `x`. With several responses they are in
# `by_response`, and `coefficients` has each variable's norm.
on_columns <- function(path, basis) {
  if (is.null(basis) || length(path$lambda) == 0) {
    return(path)
  }
  found <- path$coefficients
  count <- basis$responses
  steps <- rep(seq_along(path$lambda), diff(found$starts))
  # factor() would go through text.
  response <- structure(found$rows %% count + 1L, levels = paste(seq_len(count)), class = "factor")
  entries <- split(seq_along(steps), response)
  betas <- lapply(unname(entries), function(own) {
    basis$matrix %*% sparse_columns(
      found$rows[own] %/% count, c(0L, cumsum(tabulate(steps[own], length(path$lambda)))),
      found$values[own], length(basis$leads), list(NULL, NULL)
    )
  })
  as_found <- function(beta) {
    list(
      rows = beta@i, starts = beta@p, values = beta@x, extra = found$extra,
      at_means = as.vector(basis$means %*% beta), ever_selected = sort(unique(beta@i)) + 1L
    )
  }
  path$coefficients <- as_found(if (count == 1) betas[[1]] else norms_over(betas))
  if (count > 1) path$by_response <- lapply(betas, as_found)
  path$candidates <- path$candidates %/% count
  if (!is.null(path$relaxed)) path$relaxed <- on_columns(path$relaxed, basis)
  path
}

# Cell by cell, of sparse matrices of one shape. sparseMatrix() adds up the entries of a cell.
norms_over <- function(betas) {
  gather <- function(part) unlist(lapply(betas, part))
  sqrt(Matrix::sparseMatrix(
    i = gather(function(beta) beta@i + 1L), x = gather(function(beta) beta@x^2),
    j = gather(function(beta) rep(seq_len(ncol(beta)), diff(beta@p))), dims = dim(betas[[1]])
  ))
}

# The design's coefficients, from a sparse matrix on the columns of `x` for each response. The rows
# of the basis at its leading columns are triangular.
on_basis <- function(betas, basis) {
  triangle <- Matrix::triu(basis$matrix[basis$leads, , drop = FALSE])
  solved <- do.call(rbind, lapply(betas, function(beta) {
    Matrix::solve(triangle, beta[basis$leads, , drop = FALSE])
  }))
  by_column <- order(rep(seq_along(basis$leads), length(betas)))
  as_compressed_columns(Matrix::drop0(solved[by_column, , drop = FALSE]), "beta")
}

start_on_basis <- function(start, basis) {
  values <- matrix(start$values, ncol = basis$responses)
  solved <- on_basis(lapply(seq_len(basis$responses), function(k) {
    sparse_columns(
      start$columns - 1L, c(0L, nrow(values)), values[, k], nrow(basis$matrix), list(NULL, NULL)
    )
  }), basis)
  list(columns = solved@i + 1L, values = solved@x)
}
