# average_models() beside fit_score() on the medium study, and its time beside BGLR's.

# The `seconds` of each method, its `score` in the test part, and the average's `heritability`.
both_methods <- function(study, family, limit = time_limit(480)) {
  train <- study$train
  y <- if (family == "binomial") train$case else train$y
  lapply(list(average = average_models, fit_score = fit_score), function(method) {
    time_within(limit, function() method(train$g, y, train$covariates, family), function(fit) {
      list(
        score = stats::predict(fit, study$test$g, type = "score")[, 1],
        heritability = fit$heritability$estimate
      )
    })
  })
}

compared <- function(effects, measure, heritability, runs, accuracy) {
  of <- function(run) if (is.null(run$value)) NA else accuracy(run$value$score)
  data.frame(
    effects, measure, heritability, estimate = runs$average$value$heritability %||% NA,
    average = of(runs$average), fit_score = of(runs$fit_score),
    average_s = runs$average$seconds, fit_score_s = runs$fit_score$seconds
  )
}

# R^2 is the squared correlation with the true genetic value, times the heritability.
on_medium_study <- function() {
  medium <- mosaic_study("medium")
  traits <- stack_rows(names(architectures), function(name) {
    own <- architectures[[name]]
    set.seed(length(own$variances))
    study <- with_trait(medium, own$variances, own$heritability)
    compared(name, "R^2", own$heritability, both_methods(study, "gaussian"), function(score) {
      own$heritability * stats::cor(score, study$test$genetic)^2
    })
  })
  runs <- both_methods(medium, "binomial")
  cases <- compared("2,000, a tenth cases", "AUC", NA, runs, function(score) {
    is_case <- medium$test$case == 1
    (mean(rank(score)[is_case]) - (sum(is_case) + 1) / 2) / sum(!is_case)
  })
  rbind(traits, cases)
}

versus_bglr <- function(limit = time_limit(90)) {
  traits <- real_traits()[c("wheat yield 1", "wheat yield 2", "mouse BMI", "mouse HDL")]
  stack_rows(names(traits), function(name) {
    own <- traits[[name]]
    runs <- lapply(list(average_models, bayes_b), function(method) {
      time_within(limit, function() method(own$x, own$y), function(fit) NULL)
    })
    data.frame(
      trait = name, average_s = runs[[1]]$seconds, bayes_b_s = runs[[2]]$seconds,
      bayes_b_status = runs[[2]]$status, times_faster = runs[[2]]$seconds / runs[[1]]$seconds
    )
  })
}

benchmark <- function() list(average_medium = on_medium_study(), average_bglr = versus_bglr())
