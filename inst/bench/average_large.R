# average_models() beside fit_score() on the large study of study.R, on two threads. It needs 7 GB
# of disk and of file cache, so it runs only when asked for: make bench WHICH=average_large

benchmark <- function() {
  study <- mosaic_study("large")
  train <- study$train
  mapped_read_seconds(train$g$beds)
  left <- stats::resid(stats::lm(study$test$y ~ study$test$covariates))
  methods <- list("average_models()" = average_models, "fit_score()" = fit_score)
  list(average_large = stack_rows(names(methods), function(method) {
    # R's limit is checked whenever the core polls for an interrupt.
    limit <- time_limit(600)
    fit <- NULL
    usage <- watch_memory(function() {
      set.seed(1)
      setTimeLimit(elapsed = limit)
      on.exit(setTimeLimit())
      try(fit <<- methods[[method]](train$g, train$y, train$covariates, threads = 2))
    })
    link <- if (!is.null(fit)) {
      stats::predict(fit, study$test$g, newcovariates = study$test$covariates)
    }
    data.frame(
      method, finished = !is.null(fit),
      r_squared = 1 - mean((study$test$y - link %||% NA)^2) / mean(left^2),
      heritability = fit$heritability$estimate %||% NA, seconds = usage$seconds,
      megabytes = usage$peak
    )
  }))
}
