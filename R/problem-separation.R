# Covariates that separate some rows, as a centre without cases does. The likelihood rises for ever
# along some direction of their coefficients, and in the limit those rows say nothing about `x`. So
# the model moves along it until they are certain, and the solver keeps the other directions.
#
# A family states its `margins`: linear functions of the extra columns' coefficients, one for each
# row of `values`, that belong to the fitted `rows`. The likelihood cannot fall while those that are
# `open` grow and the others stay. Further columns are shifts that change nothing.

# Rows whose linear predictor is this far out have a residual below 1e-13.
certain_margin <- 30

# `side` is 1 or -1 for a row that is fitted best at that infinity, and otherwise 0.
sided_margins <- function(extra, side) {
  list(values = extra * (1 - 2 * (side < 0)), open = side != 0, rows = seq_along(side))
}

# Each row's likeliest class against each other one.
class_margins <- function(extra, response) {
  y <- matrix(response$y, ncol = response$responses)
  rows <- as.vector(row(y))
  own <- rows + nrow(y) * (max.col(y, "first")[rows] - 1)
  others <- which(own != seq_along(own))
  list(
    values = extra[own[others], , drop = FALSE] - extra[others, , drop = FALSE],
    open = y[others] == 0, rows = rows[others]
  )
}

set_separated_aside <- function(model, observed) {
  margins_of <- family_entry(observed$family)$margins
  # With very many classes the search would take longer than the fit.
  cells <- as.double(length(model$contrasts)) * length(model$extra)
  if (is.null(margins_of) || all(model$is_intercept) || cells > 2e7) {
    return(model)
  }
  margins <- margins_of(without_contrasts(model)$extra, model$response)
  found <- if (any(margins$open)) find_separation(margins)
  if (is.null(found)) {
    return(model)
  }
  model <- without_contrasts(model)
  push <- found$push[seq_along(model$is_intercept)]
  moved <- drop(model$from_extra %*% push)
  model$response$offset <- model$response$offset + drop(model$extra %*% push)
  model$base <- model$base + moved

  slopes <- which(!model$is_intercept)
  identity <- diag(length(push))
  kept <- cbind(
    identity[, slopes, drop = FALSE] %*% null_space(t(found$flat[slopes, , drop = FALSE])),
    identity[, -slopes, drop = FALSE]
  )
  model$extra <- model$extra %*% kept
  model$from_extra <- model$from_extra %*% kept
  model$to_extra <- crossprod(kept, model$to_extra)
  model$is_intercept <- colSums(kept[slopes, , drop = FALSE] != 0) == 0
  mention_separation(observed, model$rows[unique(margins$rows[found$separated])], moved)
  model
}

# The `separated` margins, the `push` that makes them certain, and the `flat` directions, which move
# no others. NULL if there are none, or no others.
find_separation <- function(margins) {
  values <- margins$values
  allowed <- null_space(values[!margins$open, , drop = FALSE])
  if (ncol(allowed) == 0) {
    return(NULL)
  }
  direction <- allowed %*% widen_margins(values[margins$open, , drop = FALSE] %*% allowed)
  flat <- null_space(values[values %*% direction < 10, , drop = FALSE])
  push <- drop(flat %*% crossprod(flat, direction))
  gains <- drop(values %*% push)
  separated <- gains > 1
  if (any(separated) && !all(separated) && all(abs(gains[!separated]) < 1e-6)) {
    list(separated = separated, push = push * certain_margin / min(gains[separated]), flat = flat)
  }
}

# Newton's method on the logistic loss of the margins. It ends with those that can grow beyond 18.
widen_margins <- function(values) {
  coefficients <- numeric(ncol(values))
  damping <- diag(1e-13 * nrow(values), ncol(values))
  for (iteration in 1:60) {
    wrong <- stats::plogis(-drop(values %*% coefficients))
    gradient <- drop(crossprod(values, wrong))
    step <- solve(crossprod(values * sqrt(wrong * (1 - wrong))) + damping, gradient, tol = 0)
    coefficients <- coefficients + step
    if (sum(step * gradient) < 1e-8) break
  }
  coefficients
}

# Once for each call by the user, however many models it prepares.
mention_separation <- function(observed, rows, moved) {
  if (is.null(observed$said) || isTRUE(observed$said$separation)) {
    return(invisible())
  }
  observed$said$separation <- TRUE
  others <- setdiff(which(observed$weights > 0), rows)
  causes <- unlist(Map(function(column, name) {
    is_level <- is.null(dim(column)) && (!is.numeric(column) || length(unique(column)) <= 3)
    own <- if (is_level) setdiff(column[rows], column[others])
    if (length(own) > 0) paste(name, "=", quoted(own))
  }, observed$covariate_frame, names(observed$covariate_frame)))
  if (length(causes) == 0) {
    spread <- apply(observed$covariates[c(rows, others), , drop = FALSE], 2, stats::sd)
    sizes <- rowSums(matrix(abs(moved), length(spread) + 1))[seq_along(spread)] * spread
    causes <- quoted(colnames(observed$covariates)[sizes > 1e-6 * max(sizes)])
  }
  message(
    "The covariates separate ", count_of(length(rows), "row"), " of `y` (",
    paste(causes, collapse = "; "), "). An outcome never occurs there, so the coefficients that ",
    "rule it out are only large, not estimates. The effects of `x` are not affected."
  )
}
