# Relaxed fits: each model's variables fitted again without the penalty, and blends of the two.

relaxed_fit <- function(fit, path, observed, model) {
  count <- length(path$lambda)
  changes <- c(path_coefficients(path, fit$settings, observed, model), list(
    lambda = path$lambda, df = diff(path$coefficients$starts), dim = c(fit$dim[1], count),
    dev.ratio = 1 - path$loss / model$null_loss, loglik = log_likelihood(path$loss, model),
    iterations = path$iterations, converged = path$converged, ebic = utils::head(fit$ebic, count)
  ))
  fit[names(changes)] <- changes
  fit$settings$relax <- FALSE
  for (name in names(selections_of(fit))) fit[[name]] <- max(fit[[name]], path$lambda[count])
  fit
}

check_gamma <- function(gamma) {
  if (!is.numeric(gamma) || length(gamma) == 0 || !isTRUE(all(gamma >= 0 & gamma <= 1))) {
    abort("`gamma` must be numbers from 0 to 1. For ncvreg's `gamma`, use `tau`.")
  }
  as.double(gamma)
}

# `gamma` times the penalized coefficients, plus 1 - `gamma` times the refitted. As in glmnet, the
# last refit stands in for those that do not exist.
blended <- function(fit, gamma) {
  if (length(check_gamma(gamma)) != 1) abort("`gamma` must be a single number.")
  if (gamma == 1) {
    return(fit)
  }
  if (!isTRUE(fit$settings$relax)) abort("`gamma` needs a fit with `relax = TRUE`.")
  relaxed <- fit$relaxed %||% abort("No model of this fit could be refitted, so `gamma` must be 1.")
  at <- pmin(seq_along(fit$lambda), length(relaxed$lambda))
  blend <- function(own, other) {
    if (is.list(own)) {
      return(Map(blend, own, other))
    }
    other <- if (is.null(dim(other))) other[at] else other[, at, drop = FALSE]
    mixed <- gamma * own + (1 - gamma) * other
    if (inherits(mixed, "sparseMatrix")) Matrix::drop0(mixed) else mixed
  }
  for (name in c(if (fit$family != "cox") "a0", "beta", "covariates", "dev.ratio")) {
    fit[[name]] <- blend(fit[[name]], relaxed[[name]])
  }
  fit
}

# The `relaxed` field of a cross-validation, from its `results` at each of `gamma`. Ties go to the
# larger lambda, and then to the larger gamma.
relaxed_choices <- function(results, gamma, measure) {
  statistics <- lapply(results, function(cv) {
    cv[c("lambda", "cvm", "cvsd", "cvup", "cvlo", "nzero")]
  })
  table <- do.call(rbind, Map(function(own, at) {
    data.frame(own, Lambda = seq_along(own$lambda), Gamma = at, row.names = NULL)
  }, statistics, seq_along(gamma)))
  table <- table[order(-table$lambda, -table$Gamma), ]
  chosen <- table[best_and_simplest(table$cvm, table$cvsd, measure), ]
  pair <- function(name, values) stats::setNames(as.list(values), paste0(name, c(".min", ".1se")))
  c(
    list(statlist = stats::setNames(statistics, paste0("g:", gamma)), gamma = gamma),
    pair("lambda", chosen$lambda), pair("gamma", gamma[chosen$Gamma]), pair("nzero", chosen$nzero),
    list(index = `rownames<-`(as.matrix(chosen[c("Lambda", "Gamma")]), c("min", "1se")))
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
