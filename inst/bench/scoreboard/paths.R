# A row of paths: the fastest peer's whole default path, and ours on its lambdas with no size cap.

# Each peer has a `fit`, which is timed, and `as_path` to give the result glmnet's shapes. Only
# extras that are no part of the path are turned off.
path_peers <- function(problem) {
  x <- problem$x
  y <- problem$y
  from_breheny <- function(fit, ...) list(beta = fit$beta[-1, ], lambda = fit$lambda, ...)
  peers <- list(
    glmnet = list(
      fit = function() call_on(glmnet::glmnet, problem),
      as_path = function(fit) fit[c("a0", "beta", "lambda")]
    ),
    ncvreg = list(
      fit = function() ncvreg::ncvreg(x, y, convex = FALSE, returnX = FALSE),
      as_path = function(fit) from_breheny(fit, penalty = "mcp", tau = fit$gamma)
    ),
    grpreg = list(fit = function() grpreg::grpreg(x, y, problem$groups), as_path = from_breheny),
    adelie = list(fit = function() adelie_fit(problem), as_path = adelie_path)
  )
  able <- if (identical(problem$penalty, "mcp")) {
    "ncvreg"
  } else if (!is.null(problem$groups)) {
    c("adelie", "grpreg")
  } else {
    c("glmnet", if (enters_by_variable(problem)) "adelie")
  }
  peers[Filter(function(name) requireNamespace(name, quietly = TRUE), able)]
}

adelie_fit <- function(problem) {
  y <- problem$y
  loss <- switch(problem$family,
    gaussian = adelie::glm.gaussian(y),
    mgaussian = adelie::glm.multigaussian(y),
    multinomial = adelie::glm.multinomial(diag(nlevels(y))[y, ])
  )
  groups <- problem$groups
  starts <- if (!is.null(groups)) which(!duplicated(groups))
  adelie::grpnet(problem$x, loss, groups = starts, standardize = is.null(groups))
}

# A peer that is slower than one before it cannot count, so it is stopped there.
fastest_peer <- function(problem, limit) {
  peers <- path_peers(problem)
  best <- list(name = names(peers)[1], seconds = limit, status = "timed out")
  for (name in names(peers)) {
    run <- time_within(best$seconds, peers[[name]]$fit, peers[[name]]$as_path)
    if (run$status == "failed") stop(name, " failed, so the row has no fair peer.")
    if (run$status == "finished") best <- c(list(name = name), run)
  }
  c(best, list(distance = distance_of(best, problem)))
}

distance_of <- function(run, problem) {
  if (is.null(run$value)) NA else distance_from_optimum(run$value, problem)
}

# If no peer finished, there are no lambdas to follow, and the grid is as long as glmnet's.
our_path <- function(problem, peer, limit, ...) {
  x <- problem$x
  fit <- function() {
    call_on(updasc, problem,
      penalty = problem$penalty %||% "lasso", tau = peer$value$tau, lambda = peer$value$lambda,
      lambda.min.ratio = if (nrow(x) < ncol(x)) 0.01 else 1e-4, dfmax = ncol(x), ...
    )
  }
  run <- time_within(limit, fit, function(fit) fit[c("a0", "beta", "lambda", "penalty", "tau")])
  c(run, list(distance = distance_of(run, problem)))
}

compare_paths <- function(problem, peer, limit) {
  default <- our_path(problem, peer, limit)
  equal <- default
  if (!is.na(peer$distance)) {
    # `thresh` must lie strictly between 0 and 1.
    equal <- our_path(problem, peer, limit, thresh = min(max(peer$distance, 1e-15), 0.5))
  }
  list(
    s = default$seconds, status = default$status, equal_s = equal$seconds,
    equal_status = equal$status, peer_distance = peer$distance, distance = default$distance,
    equal_distance = equal$distance, peer_lambdas = length(peer$value$lambda),
    lambdas = length(default$value$lambda), equal_lambdas = length(equal$value$lambda)
  )
}
