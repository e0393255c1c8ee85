# The models of a path at the values of `s` that a user asks for.

# The nearest point on the log scale. A value outside the path warns, unless the path's first
# model is empty and so holds for every larger lambda.
nearest_points <- function(fit, s) {
  lambda <- fit$lambda
  below <- any(s < min(lambda) * (1 - 1e-9))
  above <- any(s > max(lambda) * (1 + 1e-9)) && fit$df[1] > sum(fit$settings$factors == 0)
  if (below || above) {
    warn(
      "`s` is ", if (below) "below" else "above", " the path, which runs from ",
      signif(max(lambda), 4), " to ", signif(min(lambda), 4),
      ". Using its end; `exact = TRUE` in coef() or predict() solves at `s`."
    )
  }
  logarithm <- function(values) log(pmax(values, .Machine$double.xmin))
  vapply(s, function(value) which.min(abs(logarithm(lambda) - logarithm(value))), integer(1))
}

path_points <- function(fit, s) {
  if (is.null(s)) seq_along(fit$lambda) else nearest_points(fit, resolve_s(fit, s))
}

# `a0`, `covariates`, `beta` and `lambda` at `s`. Only the lasso's path is continuous, so only it
# is interpolated.
models_at <- function(fit, s) {
  models <- fit[c("a0", "covariates", "beta", "lambda")]
  if (is.null(s)) {
    return(models)
  }
  s <- resolve_s(fit, s)
  near <- nearest_points(fit, s)
  lambda <- fit$lambda
  far <- pmin(pmax(near + sign(lambda[near] - s), 1), length(lambda))
  share <- (s - lambda[near]) / (lambda[far] - lambda[near])
  share[!is.finite(share) | share < 1e-9 | fit$penalty != "lasso"] <- 0
  mixing <- Matrix::drop0(Matrix::sparseMatrix(
    i = c(near, far), j = rep(seq_along(s), 2), x = c(1 - share, share),
    dims = c(length(lambda), length(s)), dimnames = list(NULL, paste0("s", seq_along(s)))
  ))
  models$beta <- fit$beta %*% mixing
  mixing <- as.matrix(mixing)
  models$covariates <- fit$covariates %*% mixing
  models$lambda <- drop(lambda %*% mixing)
  if (!is.null(fit$a0)) models$a0 <- drop(fit$a0 %*% mixing)
  models
}

# The fit again, with `s` added to its lambdas and no cap on the model size short of the limit.
solve_again_at <- function(fit, s, ...) {
  observed <- given_again(fit, ...)
  settings <- fit$settings
  settings$may_grow <- FALSE
  settings$lambda <- sort(unique(c(fit$lambda[fit$lambda > min(s)], s)), decreasing = TRUE)
  if (min(s) < min(fit$lambda)) {
    settings$dfmax <- as.integer(min(fit$dim[1], largest_size(settings)))
  }
  again <- fit_path(observed, settings, runtime_settings(), details = FALSE)
  if (again$unreached > 0) {
    abort("`s` cannot be reached, because ", explain_stop(again$stop.reason, settings$dfmax), ".")
  }
  warn_about_path(again)
  again
}

# The rows of `beta` that are nonzero somewhere, as a dense matrix.
nonzero_rows <- function(beta) {
  columns <- sort(unique(beta@i)) + 1L
  values <- matrix(0, length(columns), ncol(beta))
  values[cbind(match(beta@i + 1L, columns), rep(seq_len(ncol(beta)), diff(beta@p)))] <- beta@x
  list(columns = columns, values = values)
}

cv_selection_names <- c("lambda.min", "lambda.1se")

# The one model that `object` stands for when no `s` is given.
default_s <- function(object) {
  if (inherits(object, "cv.updasc")) {
    return(if (isTRUE(object$updasc.fit$from.sumstats)) "lambda.min" else "lambda.1se")
  }
  if (inherits(object, "updasc_loci")) {
    return(object$lambda)
  }
  if (inherits(object, "updasc_score")) {
    return(object$updasc.fit$lambda)
  }
  # A fit from before `lambda.refit` has the next best.
  names(selections_of(check_fit(object)))[1]
}

# How an output names its model.
describe_s <- function(object, s) {
  if (is.character(s)) rule_of(object, s) else paste("lambda =", signif(s, 4))
}

rule_of <- function(object, s) {
  check_choice(s, "s", c(selection_names, if (!inherits(object, "updasc")) cv_selection_names))
}

# The path of `object`, blended by the `gamma` that goes with `s` unless one is given.
blend_for <- function(object, s, gamma = NULL, name = "fit") {
  blended(check_fit(object, name), gamma_for(object, s, gamma))
}

gamma_for <- function(object, s, gamma) {
  each <- lapply(if (is.character(s)) s else list(s), resolve_gamma, object = object, gamma = gamma)
  if (length(unique(each)) > 1) {
    abort("The models in `s` differ in `gamma`. Ask for each alone, or give one `gamma` for all.")
  }
  resolve_gamma(object, s, gamma)
}

resolve_any_s <- function(object, s) {
  if (!inherits(object, "cv.updasc") || is.null(s)) {
    return(s)
  }
  selections <- c(
    (object$relaxed %||% object)[cv_selection_names], selections_of(object$updasc.fit)
  )
  resolve_s(selections, s, c(cv_selection_names, selection_names))
}

# The selected `columns` of one model, with their `values`, `names` and `variants`.
chosen_model <- function(object, s, gamma = NULL) {
  fit <- blend_for(object, s, gamma)
  check_one_response(fit$family, "This function")
  one_model(fit, resolve_any_s(object, s))
}

one_model <- function(fit, s) {
  if (length(s) != 1) abort("`s` must be a single value.")
  model <- models_at(fit, s)
  columns <- model$beta@i + 1L
  position <- match(columns, fit$active$columns)
  c(model, list(
    columns = columns, values = model$beta@x, names = column_names(fit, columns),
    deviation = fit$active$deviation[position],
    variants = if (!is.null(fit$variants)) fit$variants[position, ]
  ))
}

column_names <- function(fit, columns) {
  if (fit$named) rownames(sizes_of(fit))[columns] else sprintf("V%d", columns)
}

# models_at() for one response after another, side by side.
all_models_at <- function(fit, s) {
  each <- lapply(unname(response_fits(fit)), models_at, s)
  if (length(each) == 1) {
    return(each[[1]])
  }
  part <- function(name) lapply(each, `[[`, name)
  list(
    a0 = unlist(part("a0")), covariates = do.call(cbind, part("covariates")),
    beta = do.call(cbind, part("beta")), lambda = each[[1]]$lambda
  )
}

# The gamma that goes with `s`, unless one is given by value or by name.
resolve_gamma <- function(object, s, gamma) {
  if (!inherits(object, "cv.updasc") || is.null(object$relaxed)) {
    return(gamma %||% 1)
  }
  if (is.null(gamma)) {
    rule <- if (is.character(s)) check_choice(s[1], "s", c(cv_selection_names, selection_names))
    gamma <- if (identical(rule, "lambda.min")) "gamma.min" else "gamma.1se"
  }
  if (!is.character(gamma)) {
    return(gamma)
  }
  object$relaxed[[check_choice(gamma, "gamma", c("gamma.min", "gamma.1se"))]]
}

check_one_response <- function(family, what) {
  if (family_entry(family)$has_responses) {
    abort(what, " takes one response, not family = \"", family, "\".")
  }
}
