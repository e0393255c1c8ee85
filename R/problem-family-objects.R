# R's family objects, such as Gamma("log") or MASS::negative.binomial(2), and binomial counts.
# Inside the package such a family is the name "glm", with the object as an attribute.

# `successes` is the column of a two-column response that holds them.
as_glm_family <- function(object, successes = 1) {
  parts <- c("linkfun", "linkinv", "mu.eta", "variance", "dev.resids")
  lacking <- parts[!vapply(object[parts], is.function, logical(1))]
  if (length(lacking) > 0) {
    abort("`family` is not a whole family object: it lacks ", quoted(lacking), ".")
  }
  structure("glm", object = object, successes = successes)
}

is_binomial <- function(family) {
  family == "binomial" || family == "glm" && grepl("binomial$", attr(family, "object")$family)
}

# The entry of `families` that such a family would have.
glm_entry <- function(family) {
  object <- attr(family, "object")
  is_count <- grepl("^(poisson|negative binomial)", object$family, ignore.case = TRUE)
  list(
    label = paste0(capitalized(object$family), " (", object$link, " link)"),
    read = function(y) read_glm_response(y, family),
    check = check_varies,
    mean = object$linkinv,
    null_intercept = glm_intercept,
    least_dispersion = if (object$family != "binomial") as.numeric(is_count),
    saturated_loglik = function(response, total) NA_real_,
    measures = c("deviance", "mse", "mae", if (is_binomial(family)) "class")
  )
}

capitalized <- function(text) paste0(toupper(substr(text, 1, 1)), substring(text, 2))

read_glm_response <- function(y, family) {
  if (is_binomial(family) && NCOL(y) == 2) {
    counts <- read_counts(y)
    at <- attr(family, "successes")
    classes <- (colnames(counts$y) %||% c("0", "1")[c(3 - at, at)])[c(3 - at, at)]
    return(list(y = counts$y[, at], trials = counts$trials, classnames = classes))
  }
  if (is_binomial(family) && !is.numeric(y)) {
    return(read_classes(y))
  }
  y <- read_numeric(y)$y
  # A family checks its response in the code that starts glm().
  known <- y[!is.na(y)]
  frame <- list(
    y = known, nobs = length(known), weights = rep(1, length(known)),
    family = attr(family, "object"),
    etastart = 0, start = NULL, mustart = NULL
  )
  tryCatch(suppressWarnings(eval(frame$family$initialize, frame)), error = function(e) {
    abort("`y` does not suit `family`: ", conditionMessage(e), ".")
  })
  list(y = y, classnames = if (is_binomial(family)) c("0", "1"))
}

# What the core needs of a family object, besides the response.
glm_fields <- function(response) {
  object <- attr(response$family, "object")
  y <- response$y
  center <- sum(response$weights * y)
  slope <- object$mu.eta(object$linkfun(center)) / object$variance(center)
  list(
    evaluate = evaluate_glm, can_separate = any(y == 0),
    magnitude = abs(slope) * sqrt(sum(response$weights * y^2)) * (1 + abs(object$linkfun(center)))
  )
}

# Half the mean deviance. With q = mu' / V its gradient is -w (y - mu) q, and its curvature
# w (mu' q - (y - mu) q'). Tests use the `expected` curvature, the first term. The solver needs the
# second too, or its steps overshoot on a skewed response, but only while the whole stays positive.
evaluate_glm <- function(response, eta) {
  object <- attr(response$family, "object")
  eta <- eta + response$offset
  is_valid <- function(check, values) all(is.finite(values)) && (is.null(check) || check(values))
  mu <- if (is_valid(object$valideta, eta)) object$linkinv(eta)
  if (is.null(mu) || !is_valid(object$validmu, mu)) {
    return(list(loss = Inf, residual = 0 * eta, curvature = response$weights))
  }
  ratio_at <- function(link) object$mu.eta(link) / object$variance(object$linkinv(link))
  ratio <- ratio_at(eta)
  curvature <- ratio * object$mu.eta(eta)
  if (!isTRUE(response$expected)) {
    step <- 1e-6 * (abs(eta) + mean(abs(eta))) + 1e-12
    bend <- suppressWarnings((ratio_at(eta + step) - ratio) / step)
    curvature <- pmax(curvature - (response$y - mu) * bend, curvature / 10, na.rm = TRUE)
  }
  list(
    loss = sum(object$dev.resids(response$y, mu, response$weights)) / 2,
    residual = response$weights * ratio * (response$y - mu),
    curvature = response$weights * curvature
  )
}

# By Newton's method, from the value that is right without an offset.
glm_intercept <- function(response) {
  mean_of <- function(values) sum(response$weights * values)
  intercept <- attr(response$family, "object")$linkfun(mean_of(response$y)) - mean_of(
    response$offset
  )
  at <- evaluate_glm(response, intercept)
  for (iteration in seq_len(if (any(response$offset != 0)) 100 else 0)) {
    step <- sum(at$residual) / sum(at$curvature)
    while (abs(step) > 1e-12 && !(evaluate_glm(response, intercept + step)$loss <= at$loss)) {
      step <- step / 2
    }
    if (abs(step) <= 1e-12) break
    intercept <- intercept + step
    at <- evaluate_glm(response, intercept)
  }
  intercept
}
