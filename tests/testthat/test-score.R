set.seed(1)
dosages <- random_dosages(1200, 400)
g <- as_fileset(dosages)
age <- rnorm(1200)
y <- drop(scale(mean_imputed(dosages)[, 1:60]) %*% rnorm(60, sd = 0.13)) + age + rnorm(1200)
held_out <- 1:300
score_of <- function(..., x = g) fit_score(x, y, covariates = age, validation = held_out, ...)

despite_size <- function(code) {
  withCallingHandlers(code, warning = function(w) {
    if (grepl("too few to choose", conditionMessage(w))) invokeRestart("muffleWarning")
  })
}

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

test_that("a checkpoint knows its data by content, and every setting", {
  set.seed(1)
  x <- random_dosages(200, 20, missing = 0)
  given <- list(
    g = x, y = x[, 1] + rnorm(200), covariates = rnorm(200), weights = runif(200),
    offset = rnorm(200, sd = 0.1), validation = 1:60, penalty = "lasso"
  )
  nudged <- replace(x, 3999, (x[3999] + 1) %% 3)
  exchanged <- x[c(1:198, 200, 199), ]
  rownames(exchanged) <- rownames(x)
  operator <- function(x) {
    linear_operator(function(b) x %*% b, function(r) crossprod(x, r), dim(x), sqrt(colSums(x^2)))
  }
  run <- function(...) {
    despite_size(do.call(fit_score, modifyList(c(given, checkpoint = file), list(...))))
  }
  for (kind in c(operator, as_sparse, as_genotypes, identity)) {
    file <- withr::local_tempfile()
    first <- run(g = kind(x))
    expect_message(again <- run(g = kind(x), threads = 2, thresh = NULL), "Going on")
    expect_equal(coef(again), coef(first))
    for (other in list(nudged, exchanged, x[, 20:1], x[, -1])) {
      expect_error(run(g = kind(other)), "`g` differs")
    }
  }
  saved <- tools::md5sum(file)
  changes <- c(lapply(given[c("y", "covariates", "weights", "offset")], rev), list(
    g = `colnames<-`(x, 20:1), validation = 2:61, lower.limits = 0, upper.limits = 0.1, maxit = 99,
    thresh = 1e-9,
    groups = rep(1:10, 2), exclude = function(...) 3, alpha = 0.5, dfmax = 10, swaps = TRUE
  ))
  for (name in names(changes)) expect_error(do.call(run, changes[name]), paste0(name, "` differs"))
  expect_equal(tools::md5sum(file), saved)
})

test_that("a checkpoint of updasc 0.2.0 goes on only if the data give its best model", {
  # It was written by these calls, and interrupted after 30 lambdas.
  x <- sparse_example$x
  run <- function(x, ...) fit_score(x, sparse_example$y, validation = 1:30, ...)
  stored <- test_path("fixtures", "checkpoint-0.2.0.rds")
  file.copy(stored, file <- withr::local_tempfile(), copy.mode = FALSE)
  expect_error(run(x[, 200:1], checkpoint = file), "from updasc 0.2.0")
  expect_error(run(rbind(x[30:1, ], x[-(1:30), ]), checkpoint = file), "from updasc 0.2.0")
  expect_error(run(x, checkpoint = file, lower.limits = -100), "from updasc 0.2.0")
  expect_error(run(x, checkpoint = file, tau = 5), "other data or arguments")
  expect_equal(unname(tools::md5sum(file)), unname(tools::md5sum(stored)))
  expect_message(resumed <- run(x, checkpoint = file), "30 models")
  expect_equal(coef(resumed), coef(run(x)))
  expect_error(run(x[, 200:1], checkpoint = file), "`g` differs")
})

test_that("a ridge, swaps, limits and groups need no `dfmax`", {
  set.seed(1)
  x <- matrix(rnorm(100 * 300), 100)
  y <- rowSums(x[, 1:4]) + rnorm(100)
  for (own in list(
    list(penalty = "lasso", alpha = 0), list(penalty = "lasso", alpha = 0.02),
    list(penalty = "mcp", ridge = 0.5), list(penalty = "mcp", swaps = TRUE),
    list(penalty = "lasso", lower.limits = 0), list(penalty = "mcp", groups = rep(1:10, each = 30))
  )) {
    score <- despite_size(do.call(fit_score, c(list(x, y, validation = 1:30), own)))
    path <- do.call(updasc, c(list(x[-(1:30), ], y[-(1:30)], dfmax = 300), own))
    errors <- unname(colMeans((y[1:30] - predict(path, x[1:30, ]))^2))
    expect_equal(score$curves$deviance, errors[seq_len(nrow(score$curves))], tolerance = 1e-6)
    expect_equal(score$accuracy$estimate, 1 - min(errors) / mean((y[1:30] - mean(y[-(1:30)]))^2))
    expect_true(certify(score, x, y)$coordinatewise)
  }
})

test_that("more rows than swaps may have variables need no `dfmax`", {
  settings <- inner_settings("mcp", swaps = TRUE, responses = 1L, dfmax = 10L, may_grow = TRUE)
  most <- largest_size(settings)
  training <- list(x = matrix(0, 0, most + 1), weights = rep(1, most + 1))
  expect_equal(without_default_cap(settings, training)$dfmax, most)
})

test_that("a path with groups resumes", {
  groups <- rep(1:100, each = 4)
  file <- withr::local_tempfile()
  grouped <- function(...) score_of(penalty = "mcp", groups = groups, ...)
  expected <- grouped()
  local({
    local_replaced("has_peaked", function(curve) nrow(curve) == 4 && stop("cut off"))
    expect_error(grouped(checkpoint = file), "cut off")
  })
  expect_message(resumed <- grouped(checkpoint = file), "4 models")
  expect_equal(resumed$curves, expected$curves)
  expect_equal(coef(resumed), coef(expected))
})

test_that("a cap that ends an improving path is reported, also from a checkpoint", {
  file <- withr::local_tempfile()
  for (run in 1:2) {
    expect_warning(quietly(score_of(tau = 8, dfmax = 9, checkpoint = file)), "`dfmax` = 9")
  }
  expect_warning(score_of(penalty = "lasso", nlambda = 5, lambda.min.ratio = 0.5), "last lambda")
})

test_that("the documented plink2 command gives predict()'s score, or there is a warning", {
  skip_without_plink("plink2")
  by_plink2 <- function(fit, new) {
    files <- c(tempfile(), tempfile())
    write_score(fit, files[1], freq.file = files[2])
    out <- run_plink2(
      "--bfile", write_plink(new, tempfile()), "--score", files[1], "header cols=+scoresums",
      "--read-freq", files[2]
    )
    read.table(paste0(out, ".sscore"), TRUE, comment.char = "")$SCORE1_SUM
  }
  score <- score_of(penalty = "lasso")
  # Too few founders for PLINK's own frequencies, and with missing calls.
  expect_equal(
    by_plink2(score, g[1:10, ]), unname(predict(score, g[1:10, ], type = "score")[, 1]),
    tolerance = 1e-5
  )
  set.seed(1)
  haploid <- 2 * (random_dosages(100, 10, missing = 0) > 0)
  trait <- rowSums(haploid[, 1:3]) + rnorm(100)
  sex <- rep(1:2, 50)
  shares <- list(X = 1, Y = (sex == 1) / 2, MT = 1 / 2)
  for (chromosome in names(shares)) {
    own <- as_fileset(haploid, data.frame(sex), data.frame(chromosome, position = 1:10))
    fit <- updasc(own, trait)
    expect_warning(found <- by_plink2(fit, own), paste("effect on", chromosome))
    expected <- unname(predict(fit, own, "lambda.hbic", "score")[, 1])
    expect_equal(found, shares[[chromosome]] * expected, tolerance = 1e-5)
  }
})
