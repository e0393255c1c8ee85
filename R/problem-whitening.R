# With V = L L' the covariance of the rows, a mixed model is least squares on L^-1 y and L^-1 x.

# The Cholesky factor of V = `genetic` * `kinship` + diag(`noise`), with its `log_det`, or NULL if V
# is not positive definite.
covariance_factor <- function(kinship, genetic, noise) {
  n <- nrow(kinship)
  # Other errors, such as a lack of memory, say nothing about V.
  unless_indefinite <- function(code) {
    tryCatch(suppressWarnings(code), error = function(e) {
      if (grepl("alloc|memory|too large", conditionMessage(e))) stop(e)
    })
  }
  if (is.matrix(kinship)) {
    covariance <- genetic * kinship
    diagonal <- seq(1, length(covariance), by = n + 1)
    covariance[diagonal] <- covariance[diagonal] + noise
    upper <- unless_indefinite(chol(covariance))
    return(if (!is.null(upper)) list(upper = upper, log_det = 2 * sum(log(upper[diagonal]))))
  }
  covariance <- Matrix::forceSymmetric(genetic * kinship + Matrix::Diagonal(n, rep_len(noise, n)))
  factor <- unless_indefinite(Matrix::Cholesky(covariance, LDL = FALSE, super = FALSE))
  if (is.null(factor)) {
    return(NULL)
  }
  upper <- Matrix::t(methods::as(factor, "CsparseMatrix"))
  list(
    order = factor@perm + 1L, starts = upper@p, indices = upper@i, values = upper@x,
    log_det = 2 * sum(log(Matrix::diag(upper)))
  )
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
  basis <- model$covariates
  basis$values <- extra[, -last, drop = FALSE]
  basis$to_basis <- basis$to_basis * scales[-last]
  basis$from_basis <- t(t(basis$from_basis) / scales[-last])
  null_loss <- mean((y - extra[, last] * mean(y * extra[, last]))^2) / 2
  changes <- list(
    response = list(
      family = "gaussian", y = y, weights = rep(1 / n, n), offset = numeric(n)
    ),
    extra = extra, covariates = basis, intercept_scale = scales[last], null_loss = null_loss,
    ridge_scale = 1 / sqrt(2 * null_loss),
    factor = factor, mixed = mixed, plain = model
  )
  replace(model, names(changes), changes)
}

# The root mean square of each whitened column, or of the given `columns`.
whitened_deviations <- function(design, factor, columns = NULL) {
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

# Calls work(design) with the whitened columns of the open `plain` design.
with_whitened <- function(plain, model, deviations, settings, runtime, work) {
  n <- length(model$rows)
  design <- list2env(list(plain = plain, stored_rows = n), parent = emptyenv())
  design$spec <- list(
    kind = "whitened", rows = n, cols = length(deviations), plain = plain$pointer,
    plain_rows = plain$rows %||% seq_len(n), factor = model$factor,
    mean = core_moments(plain$pointer, NULL)$mean, deviation = deviations
  )
  with_derived_design(design, model, column_penalty(settings), runtime, work)
}
