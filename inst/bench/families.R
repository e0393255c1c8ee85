# Other families, sparse matrices and cross-validation. Both sides get the lambdas of our default
# path, and neither has a size cap.

# `peers` return paths as distance_from_optimum() takes them. The difference is the largest between
# the two sides' `answer`.
versus <- function(task, problem, fit, peers, distance = distance_from_optimum, answer = "beta") {
  lambda <- fit()$lambda
  ours <- function(lambda) fit(lambda = lambda, dfmax = ncol(problem$x))
  contestants <- lapply(c(updasc = ours, peers), function(call) function() call(lambda))
  result <- race_keeping(contestants, rounds = 5, patience = 5)
  own <- result$values$updasc
  stack_rows(names(peers), function(name) {
    peer <- result$values[[name]]
    data.frame(
      task = task, lambdas = length(lambda), ms = 1000 * result$seconds[["updasc"]],
      distance = distance(own, problem), peer = name, peer_ms = 1000 * result$seconds[[name]],
      peer_distance = distance(peer, problem),
      times_faster = result$seconds[[name]] / result$seconds[["updasc"]],
      difference = max(abs(own[[answer]] - peer[[answer]]))
    )
  })
}

lasso_versus <- function(task, x, y, family) {
  peers <- list(
    glmnet = function(lambda) glmnet::glmnet(x, y, family, lambda = lambda, cox.ties = "breslow"),
    adelie = function(lambda) {
      loss <- switch(family,
        gaussian = adelie::glm.gaussian(y),
        binomial = adelie::glm.binomial(y),
        poisson = adelie::glm.poisson(y),
        cox = adelie::glm.cox(y[, 1], y[, 2], tie_method = "breslow")
      )
      adelie_path(adelie::grpnet(x, loss, lambda = lambda, early_exit = FALSE))
    }
  )
  versus(task, list(x = x, y = y, family = family), function(...) {
    updasc(x, y, family, "lasso", ...)
  }, peers)
}

# From a stationary point. ncvreg divides MCP's tau by each column's curvature, so its objective
# and its answer are not ours. Each side is judged by its own.
logistic_mcp_distance <- function(path, problem) {
  deviations <- column_deviations(problem$x)
  z <- scale(problem$x, scale = deviations)
  mu <- problem$y - path_residuals(path, list(path$beta), problem)[[1]]
  dual <- crossprod(z, problem$y - mu) / nrow(z)
  curvature <- if (inherits(path, "updasc")) 1 else crossprod(z^2, mu * (1 - mu)) / nrow(z)
  beta <- as.matrix(path$beta) * deviations
  lambda <- rep(path$lambda, each = ncol(z))
  slope <- pmax(lambda - curvature * abs(beta) / 2.7, 0)
  max(ifelse(beta == 0, abs(dual) - slope, abs(dual - slope * sign(beta))) / lambda)
}

logistic_mcp_versus <- function(x, y) {
  ncvreg <- function(lambda) {
    fit <- ncvreg::ncvreg(
      x, y, "binomial", gamma = 2.7, lambda = lambda, convex = FALSE, returnX = FALSE
    )
    list(beta = fit$beta[-1, ], a0 = fit$beta[1, ], lambda = fit$lambda)
  }
  versus(
    "logistic MCP", list(x = x, y = y, family = "binomial"),
    function(...) updasc(x, y, "binomial", ridge = 0, ...), list(ncvreg = ncvreg),
    logistic_mcp_distance
  )
}

# The distance is that of the fit to all rows, and the answer the cross-validated error.
cv_versus <- function(x, y, folds) {
  flat <- function(cv, fit) c(fit[c("beta", "a0", "lambda")], cv["cvm"])
  ours <- function(...) {
    cv <- cv.updasc(x, y, foldid = folds, penalty = "lasso", ...)
    flat(cv, cv$updasc.fit)
  }
  versus("10-fold CV, lasso", list(x = x, y = y), ours, answer = "cvm", list(
    cv.glmnet = function(lambda) {
      cv <- glmnet::cv.glmnet(x, y, foldid = folds, lambda = lambda)
      flat(cv, cv$glmnet.fit)
    }
  ))
}

benchmark <- function() {
  set.seed(1)
  problem <- simulate_sparse(1000, 10000, 20, magnitude = c(0.3, 1))
  x <- problem$x
  signal <- drop(x %*% problem$beta)
  cases <- stats::rbinom(1000, 1, stats::plogis(signal))
  counts <- stats::rpois(1000, exp(signal / 2.5))
  times <- survival_times(signal / 2)
  folds <- sample(rep(1:10, 100))
  sparse <- Matrix::rsparsematrix(10000, 100000, 0.01)
  effects <- replace(numeric(100000), sample.int(100000, 100), stats::runif(100, 1, 3))
  sparse_y <- as.vector(sparse %*% effects) + stats::rnorm(10000)

  list(families = rbind(
    lasso_versus("logistic lasso", x, cases, "binomial"),
    lasso_versus("Poisson lasso", x, counts, "poisson"),
    lasso_versus("Cox lasso", x, times, "cox"),
    logistic_mcp_versus(x, cases), cv_versus(x, problem$y, folds),
    lasso_versus("sparse lasso", sparse, sparse_y, "gaussian")
  ))
}
