# glmnet's own default paths, to their end, where models are large. We get its lambdas and no cap.

# The largest violation of optimality along a path, relative to lambda, with glmnet's scaling.
distance_from_optimum <- function(fit, problem) {
  x <- problem$x
  n <- nrow(x)
  means <- Matrix::colMeans(x)
  deviations <- sqrt(Matrix::colMeans(x^2) - means^2)
  link <- as.matrix(stats::predict(fit, x))
  y <- problem$y
  residuals <- switch(problem$family,
    gaussian = y - link,
    binomial = y - stats::plogis(link),
    cox = apply(link, 2, function(eta) {
      stats::resid(survival::coxph(y ~ offset(eta), ties = "breslow", timefix = FALSE))
    })
  )
  dual <- (as.matrix(Matrix::crossprod(x, residuals)) - outer(means, colSums(residuals))) /
    (n * deviations)
  beta <- as.matrix(fit$beta) * deviations
  lambda <- rep(fit$lambda, each = ncol(x))
  scale <- if (problem$family == "gaussian") sqrt(mean((y - mean(y))^2)) else 1
  dual <- dual - (1 - problem$alpha) * lambda * beta / scale
  slope <- problem$alpha * lambda
  gaps <- ifelse(beta == 0, abs(dual) - slope, abs(dual - slope * sign(beta)))
  # glmnet's first ridge model is empty by decree.
  max((gaps / (max(problem$alpha, 1e-3) * lambda))[deviations > 0, -1])
}

versus_glmnet <- function(label, x, y, family = "gaussian", alpha = 1) {
  problem <- list(x = x, y = y, family = family, alpha = alpha)
  theirs <- function() glmnet::glmnet(x, y, family, alpha = alpha, cox.ties = "breslow")
  peer <- theirs()
  ours <- function(...) {
    function() {
      updasc(x, y, family, "lasso", alpha = alpha, lambda = peer$lambda, dfmax = ncol(x), ...)
    }
  }
  distance <- distance_from_optimum(peer, problem)
  contestants <- list(glmnet = theirs, default = ours(), equal = ours(thresh = min(distance, 0.5)))
  result <- race_keeping(contestants, rounds = 3, patience = 10)
  seconds <- result$seconds
  data.frame(
    problem = label, variables = max(result$values$default$df), glmnet_s = seconds[["glmnet"]],
    glmnet_distance = distance, s = seconds[["default"]],
    distance = distance_from_optimum(result$values$default, problem),
    times_faster = seconds[["glmnet"]] / seconds[["default"]],
    times_faster_at_equal_distance = seconds[["glmnet"]] / seconds[["equal"]]
  )
}

comparisons <- function() {
  set.seed(1)
  signal_of <- function(problem) drop(problem$x %*% problem$beta)
  cases <- function(signal) stats::rbinom(length(signal), 1, stats::plogis(signal))
  wide <- simulate_sparse(1000, 10000, 20, magnitude = c(0.3, 1), sigma = 2)
  square <- simulate_sparse(1000, 2000, 20, magnitude = c(0.3, 1), sigma = 2)
  tall <- simulate_sparse(20000, 300, 20, magnitude = c(0.1, 0.5))
  times <- survival::Surv(stats::rexp(20000, exp(signal_of(tall))), stats::rbinom(20000, 1, 0.7))
  sparse <- Matrix::rsparsematrix(10000, 50000, 0.002)
  signal <- as.vector(sparse[, 1:500] %*% stats::rnorm(500, sd = 2))
  list(
    list("1,000 x 10,000, lasso", wide$x, wide$y),
    list("1,000 x 10,000, logistic, alpha 0.5", wide$x, cases(signal_of(wide)), "binomial", 0.5),
    list("1,000 x 2,000, ridge", square$x, square$y, alpha = 0),
    list("20,000 x 300, logistic", tall$x, cases(signal_of(tall)), "binomial"),
    list("20,000 x 300, Cox", tall$x, times, "cox"),
    list("sparse 10,000 x 50,000", sparse, signal + stats::rnorm(10000, sd = 0.1)),
    list("sparse 10,000 x 50,000, logistic", sparse, cases(signal), "binomial")
  )
}

benchmark <- function() {
  list(glmnet = stack_rows(comparisons(), function(arguments) do.call(versus_glmnet, arguments)))
}
