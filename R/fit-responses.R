# Fits with several responses or classes, as fits with one.

has_responses <- function(fit) family_entry(fit$family)$has_responses

# A list with a fit for each response, which has that one's coefficients.
response_fits <- function(fit) {
  if (!has_responses(fit)) {
    return(list(fit))
  }
  # By position, since a name may be empty or repeat.
  lapply(stats::setNames(seq_along(fit$beta), names(fit$beta)), function(k) {
    changes <- list(
      a0 = stats::setNames(fit$a0[k, ], colnames(fit$a0)), beta = fit$beta[[k]],
      covariates = fit$covariates[[k]], df = unname(fit$dfmat[k, ])
    )
    replace(fit, names(changes), changes)
  })
}

# `link` has a column for each lambda, for one response after another.
with_offset <- function(link, offset) {
  if (!is.matrix(offset)) {
    return(link + offset)
  }
  link + offset[, rep(seq_len(ncol(offset)), each = ncol(link) / ncol(offset)), drop = FALSE]
}

# As an array of rows by responses by lambdas.
by_response <- function(link, responses) {
  count <- ncol(link) / length(responses)
  names <- list(rownames(link), colnames(link)[seq_len(count)], responses)
  aperm(array(link, c(nrow(link), count, length(responses)), names), c(1, 3, 2))
}

# Calls work(matrix of rows by responses) for each lambda, and binds what it returns as columns.
over_lambdas <- function(link, work) {
  columns <- lapply(seq_len(dim(link)[3]), function(at) {
    as.vector(work(matrix(link[, , at], nrow(link))))
  })
  do.call(cbind, columns)
}
