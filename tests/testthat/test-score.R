set.seed(1)
dosages <- random_dosages(1200, 400)
g <- as_genotypes(dosages)
age <- rnorm(1200)
y <- drop(scale(mean_imputed(dosages)[, 1:60]) %*% rnorm(60, sd = 0.13)) + age + rnorm(1200)
held_out <- 1:300
score_of <- function(..., x = g) fit_score(x, y, covariates = age, validation = held_out, ...)

test_that("a score is the best model on the validation set, fitted again on everyone", {
  score <- score_of(penalty = "lasso")
  path <- updasc(g[-held_out, ], y[-held_out], penalty = "lasso", covariates = age[-held_out])
  errors <- colMeans((y[held_out] - predict(path, g[held_out, ], newcovariates = age[held_out]))^2)
  expect_equal(score$curves$deviance, unname(errors[seq_len(nrow(score$curves))]))
  expect_lt(nrow(score$curves), which.min(errors) + 10)
  expect_equal(score$accuracy$estimate, 1 - min(errors) / errors[[1]])

  lambda <- path$lambda[which.min(errors)] * sqrt(0.75)
  final <- updasc(g, y, penalty = "lasso", covariates = age, lambda = lambda)
  expect_equal(coef(score), coef(final))
  expect_equal(predict(score, g, type = "score"), predict(final, g, type = "score"))
  expect_true(certify(score, g, y, covariates = age)$coordinatewise)
  expect_equal(write_score(score, tempfile())$BETA, final$beta@x)
  expect_equal(nrow(summary(score)$coefficients), final$df)
})

test_that("the default tries three penalties, and says what it found", {
  expect_match(capture_messages(score <- score_of(trace.it = TRUE)), "best so far|all samples")
  expect_equal(unique(score$curves$tau), c(NA, 8, 25))
  expect_output(print(score), "(?s)lasso.*MCP.*R\\^2 beyond the covariates is 0.[34]", perl = TRUE)
  withr::local_pdf(NULL)
  expect_silent(plot(score))
  expect_equal(score_of(x = as_sparse(mean_imputed(dosages, 1:1200 > 300)))$curves, score$curves)
})

test_that("the AUC is survival's concordance, and standard errors are the bootstrap's", {
  skip_if_not_installed("survival")
  set.seed(1)
  link <- round(rnorm(600), 1)
  null <- link + rnorm(600)
  for (family in c("gaussian", "binomial")) {
    outcome <- draw_response(family, link)
    accuracy <- function(rows) {
      response <- list(family = family, y = outcome[rows], weights = rep(1 / 600, 600), offset = 0)
      score_accuracy(response, link[rows], null[rows])
    }
    draws <- replicate(400, accuracy(sample(600, replace = TRUE))$estimate)
    expect_equal(accuracy(1:600)$std.error / sd(draws), 1, tolerance = 0.12)
  }
  expect_equal(accuracy(1:600)$auc, survival::concordance(outcome ~ link)$concordance)
  cases <- fit_score(g, y > 1, covariates = age, family = "binomial", validation = 0.25)
  expect_equal(mean(y[cases$validation] > 1), mean(y > 1), tolerance = 0.01)
  expect_gt(cases$accuracy$estimate, 0.03)
})

test_that("an interrupt keeps what is done, and a checkpoint resumes it", {
  skip_without_fork()
  expected <- score_of()
  for (stop_at in c(1, 7, nrow(expected$curves) - 3)) {
    file <- withr::local_tempfile()
    seen <- 0
    interrupt <- function() {
      if ((seen <<- seen + 1) == stop_at) {
        tools::pskill(Sys.getpid(), tools::SIGINT)
        Sys.sleep(5)
      }
    }
    quietly(trace("record_point", exit = bquote(.(interrupt)()), where = fit_score, print = FALSE))
    expect_warning(partial <- score_of(checkpoint = file), "Interrupted")
    quietly(untrace("record_point", where = fit_score))
    expect_false(partial$complete)
    expect_equal(partial$curves, expected$curves[seq_len(stop_at), ])
    expect_equal(dim(predict(partial, g, type = "score")), c(1200, 1))
    expect_message(resumed <- score_of(checkpoint = file), paste(stop_at, "model"))
    expect_equal(resumed$curves, expected$curves)
    expect_equal(coef(resumed), coef(expected))
  }
  expect_error(score_of(checkpoint = file, tau = 5), "other data or arguments")
  writeLines("notes", file)
  expect_error(score_of(checkpoint = file), "not a checkpoint")
  expect_equal(readLines(file), "notes")
})

test_that("bad arguments are named", {
  expect_error(fit_score(g, y, validation = 0.001), "`validation` holds out 1 of")
  expect_error(fit_score(g, y, validation = 2000), "`validation` must hold")
  expect_error(fit_score(g, y, family = "cox"), "`family`")
  expect_error(score_of(lambda = 1), "no use for `lambda`")
  expect_error(score_of(checkpoint = file.path(tempfile(), "a")), "does not exist")
})
