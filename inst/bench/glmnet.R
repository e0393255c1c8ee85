# glmnet's own default paths, to their end, where models are large. We get its lambdas and no cap.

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
  contestants <- list(
    glmnet = theirs, default = ours(), avx2 = on_kernels("avx2", ours()),
    equal = ours(thresh = min(distance, 0.5))
  )
  result <- race_keeping(contestants, rounds = 3, patience = 10)
  seconds <- result$seconds
  data.frame(
    problem = label, variables = max(result$values$default$df), glmnet_s = seconds[["glmnet"]],
    glmnet_distance = distance, s = seconds[["default"]],
    distance = distance_from_optimum(result$values$default, problem),
    times_faster = seconds[["glmnet"]] / seconds[["default"]],
    times_faster_on_avx2 = seconds[["glmnet"]] / unname(seconds["avx2"]),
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
  times <- survival_times(signal_of(tall))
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
