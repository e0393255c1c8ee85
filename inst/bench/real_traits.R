# Cross-validated correlation on real traits: average_models() beside GBLUP and BGLR's BayesB.
# Nothing is timed here. BayesB takes about six minutes.

# With the ratio of the variances at its maximum likelihood.
predict_by_gblup <- function(x, y, new) {
  kinship <- tcrossprod(scale(x, scale = FALSE))
  kinship <- kinship / mean(diag(kinship))
  spectrum <- eigen(kinship[-new, -new], symmetric = TRUE)
  rotated <- drop(crossprod(spectrum$vectors, y[-new] - mean(y[-new])))
  variances <- function(share) share * spectrum$values + 1 - share
  deviance <- function(share) {
    sum(log(variances(share))) + length(rotated) * log(sum(rotated^2 / variances(share)))
  }
  share <- stats::optimize(deviance, c(0.001, 0.999))$minimum
  solved <- spectrum$vectors %*% (rotated / variances(share))
  mean(y[-new]) + share * drop(kinship[new, -new] %*% solved)
}

predict_by_bayes_b <- function(x, y, new) {
  fit <- bayes_b(x[-new, ], y[-new])
  fit$mu + drop(x[new, ] %*% fit$ETA[[1]]$b)
}

predict_by <- function(fit) {
  function(x, y, new) stats::predict(suppressWarnings(fit(x[-new, ], y[-new])), x[new, ])[, 1]
}

# The mean over five folds, which are the same for each method.
cross_validated <- function(trait, method) {
  set.seed(1)
  folds <- split(sample.int(length(trait$y)), seq_along(trait$y) %% 5)
  mean(vapply(folds, function(new) {
    predicted <- method(trait$x, trait$y, new)
    if (stats::sd(predicted) > 0) stats::cor(predicted, trait$y[new]) else 0
  }, numeric(1)))
}

benchmark <- function() {
  traits <- real_traits()
  methods <- list(
    average = predict_by(average_models), fit_score = predict_by(fit_score),
    gblup = predict_by_gblup, bayes_b = predict_by_bayes_b
  )
  correlations <- lapply(methods, function(method) {
    vapply(traits, cross_validated, numeric(1), method)
  })
  list(real_traits = data.frame(trait = names(traits), correlations))
}
