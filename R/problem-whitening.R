# With V = L L' the covariance of the rows, a mixed model is least squares on L^-1 y and L^-1 x.

# The Cholesky factor of V = `genetic` * `kinship` + diag(`noise`), with its `log_det`, or NULL if V
# is not positive definite.
covariance_factor <- function(kinship, genetic, noise) {
  n <- nrow(kinship)
  if (is.matrix(kinship)) {
    covariance <- genetic * kinship
    diagonal <- seq(1, length(covariance), by = n + 1)
    covariance[diagonal] <- covariance[diagonal] + noise
    upper <- unless_indefinite(chol, covariance, function() diag(1, n))
    return(if (!is.null(upper)) list(upper = upper, log_det = 2 * sum(log(upper[diagonal]))))
  }
  covariance <- Matrix::forceSymmetric(genetic * kinship + Matrix::Diagonal(n, rep_len(noise, n)))
  factor <- unless_indefinite(
    function(matrix) Matrix::Cholesky(matrix, LDL = FALSE, super = FALSE), covariance,
    function() covariance + Matrix::Diagonal(n, Matrix::rowSums(abs(covariance)) * 2 + 1)
  )
  if (is.null(factor)) {
    return(NULL)
  }
  upper <- Matrix::t(methods::as(factor, "CsparseMatrix"))
  list(
    order = factor@perm + 1L, starts = upper@p, indices = upper@i, values = upper@x,
    log_det = 2 * sum(log(Matrix::diag(upper)))
  )
}

# factorize(matrix), or NULL if that is not positive definite. An error's text depends on the
# language, so its cause is found by trying a definite() matrix of the same shape: a lack of memory
# stops that too.
unless_indefinite <- function(factorize, matrix, definite) {
  tryCatch(suppressWarnings(factorize(matrix)), error = function(e) {
    factorize(definite())
    NULL
  })
}

# L^-1 times `vectors`, or L^-T if `transposed`.
whiten <- function(factor, vectors, transposed = FALSE) {
  vectors <- as.matrix(vectors)
  if (is.null(factor$upper)) {
    return(core_whiten(factor, vectors, transposed))
  }
  backsolve(factor$upper, vectors, transpose = !transposed)
}

# `model` as the least squares problem of the mixed model that `mixed` describes.
whitened_model <- function(model, kinship, mixed) {
  n <- length(model$rows)
  working <- working_response(model, mixed$eta)
  factor <- mixed_factor(kinship, working, mixed$heritability)
  y <- drop(whiten(factor, working$y))
  extra <- whiten(factor, model$extra)
  scales <- sqrt(colMeans(extra^2))
  extra <- extra / rep(scales, each = n)
  last <- ncol(extra)
  null_loss <- mean((y - extra[, last] * mean(y * extra[, last]))^2) / 2
  changes <- list(
    response = list(
      family = "gaussian", y = y, weights = rep(1 / n, n), offset = numeric(n)
    ),
    extra = extra, from_extra = t(t(model$from_extra) / scales), to_extra = model$to_extra * scales,
    null_loss = null_loss, ridge_scale = 1 / sqrt(2 * null_loss),
    factor = factor, mixed = mixed, unwhitened = model
  )
  replace(model, names(changes), changes)
}

# The root mean square of each whitened column, or of the given `columns`.
whitened_deviations <- function(design, factor, columns = NULL) {
  if (is.null(columns) && !is.null(design$spec$ask_all)) {
    return(unlist(design$spec$ask_all("worker_whitened_deviations", design$rows, factor)))
  }
  n <- length(design$rows %||% seq_len(design$stored_rows))
  varies <- core_moments(design$pointer, columns)$deviation > 0
  streams <- is.null(factor$upper) && design$spec$kind %in% c("dense", "genotype")
  squares <- if (streams && is.null(columns)) {
    core_whitened_squares(design$pointer, design$rows, factor)
  } else {
    by_batch(columns %||% seq_along(varies), n, function(batch) {
      colSums(whiten(factor, design_columns(design, batch))^2)
    })
  }
  sqrt(squares / n) * varies
}

worker_whitened_deviations <- function(rows, factor) {
  whitened_deviations(replace(as.list(session$share), "rows", list(rows)), factor)
}

# `problem` with the whitened `model`, and columns whose root mean squares are then `deviations`.
as_whitened_problem <- function(problem, model, deviations) {
  x <- problem$x
  n <- length(model$rows)
  problem$model <- model
  spec <- list(
    kind = "whitened", rows = n, cols = length(deviations), inner = x$pointer,
    inner_rows = x$rows %||% seq_len(n), factor = model$factor,
    mean = core_moments(x$pointer, NULL)$mean, deviation = deviations
  )
  stack_problem(problem, spec, column_penalty(problem$settings))
}
