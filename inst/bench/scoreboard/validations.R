# A row of cross-validations: each side's default call, and our lasso, judged at `lambda.min` on
# held-out rows.

# Every fifth row in a random order within each class, so that no class is missing on either side.
hold_out <- function(problem) {
  y <- problem$y
  n <- NROW(y)
  classes <- if (problem$family %in% c("binomial", "multinomial")) y else numeric(n)
  out <- order(classes, stats::runif(n))[seq(5, n, by = 5)]
  part <- function(rows) list(x = problem$x[rows, ], y = if (is.matrix(y)) y[rows, ] else y[rows])
  list(train = replace(problem, c("x", "y"), part(-out)), test = part(out))
}

# The mean deviance, which for the Gaussian family is the mean squared error.
held_out_deviance <- function(link, y, family) {
  switch(family,
    gaussian = mean((y - link)^2),
    binomial = -2 * mean(stats::plogis((2 * y - 1) * link, log.p = TRUE)),
    poisson = mean(stats::poisson()$dev.resids(y, exp(link), 1)),
    multinomial = {
      link <- link - apply(link, 1, max)
      2 * mean(log(rowSums(exp(link))) - link[cbind(seq_along(y), as.integer(y))])
    },
    cox = glmnet::coxnet.deviance(link, y, cox.ties = "breslow") / length(link)
  )
}

validate_within <- function(limit, parts, validate, ...) {
  time_within(limit, function() call_on(validate, parts$train, ...), function(cv) {
    link <- drop(stats::predict(cv, parts$test$x, s = "lambda.min"))
    list(
      loss = held_out_deviance(link, parts$test$y, parts$train$family),
      variables = cv$nzero[[cv$index[1]]]
    )
  })
}

peer_validation <- function(parts, limit) {
  run <- validate_within(limit, parts, glmnet::cv.glmnet)
  if (run$status == "failed") stop("cv.glmnet() failed, so the row has no fair peer.")
  c(list(name = "glmnet"), run)
}

compare_validations <- function(parts, peer, limit) {
  ours <- validate_within(limit, parts, cv.updasc)
  lasso <- validate_within(limit, parts, cv.updasc, penalty = "lasso")
  list(
    lasso_s = lasso$seconds, lasso_status = lasso$status, lasso_loss = lasso$value$loss,
    lasso_times_faster = peer$seconds / lasso$seconds,
    s = ours$seconds, status = ours$status, peer_loss = peer$value$loss, loss = ours$value$loss,
    peer_variables = peer$value$variables, variables = ours$value$variables
  )
}
