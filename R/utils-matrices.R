# Small pieces of linear algebra.

# An orthonormal basis of the columns of `vectors`.
orthonormal <- function(vectors) {
  decomposition <- qr(vectors)
  qr.Q(decomposition)[, seq_len(decomposition$rank), drop = FALSE]
}

# Filling a blank matrix's slots skips checks that would take longer than a small fit.
sparse_columns <- function(rows, starts, values, row_count, dimnames) {
  if (is.null(session$blank_matrix)) session$blank_matrix <- methods::new("dgCMatrix")
  result <- session$blank_matrix
  slots <- list(
    i = rows, p = starts, x = values, Dim = c(row_count, length(starts) - 1L), Dimnames = dimnames
  )
  for (name in names(slots)) methods::slot(result, name, check = FALSE) <- slots[[name]]
  result
}

# An orthonormal basis of the vectors that `matrix` takes to zero.
null_space <- function(matrix) {
  spectrum <- eigen(crossprod(matrix), symmetric = TRUE)
  spectrum$vectors[, spectrum$values <= 1e-11 * spectrum$values[1], drop = FALSE]
}

# kronecker(outer, inner) %*% vectors, or with the transpose of `outer`. NULL stands for 1.
kronecker_times <- function(outer, inner, vectors, transposed = FALSE) {
  if (is.null(outer)) {
    return(inner %*% vectors)
  }
  if (!transposed) outer <- t(outer)
  products <- vapply(seq_len(ncol(vectors)), function(k) {
    as.vector(inner %*% (matrix(vectors[, k], ncol(inner), nrow(outer)) %*% outer))
  }, numeric(nrow(inner) * ncol(outer)))
  matrix(products, ncol = ncol(vectors))
}

# At most `count` of the `values`.
evenly <- function(values, count) values[unique(round(seq(1, length(values), length.out = count)))]
