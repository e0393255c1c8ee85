kinds <- list(
  list(family = "mgaussian"), list(family = "multinomial"),
  list(family = "multinomial", type.multinomial = "grouped")
)

draw_responses <- function(x, family) {
  link <- scale(x[, 1:3]) %*% matrix(c(1.5, -1, 0, 0, 1, -1.5, -1, 0, 1), 3)
  noisy <- link + rnorm(length(link))
  if (family == "mgaussian") noisy else letters[max.col(noisy)]
}

for (kind in kinds) {
  label <- paste(kind, collapse = ", ")

  test_that(paste(label, "equals glmnet, in its options and shapes"), {
    data <- glmnet_example(kind$family)
    set.seed(1)
    n <- nrow(data$x)
    options <- list(
      list(weights = runif(n, 0.2, 3), penalty.factor = runif(ncol(data$x), 0.5, 2), exclude = 4),
      list(offset = matrix(rnorm(n * max(NCOL(data$y), 3), sd = 0.3), n)), list(alpha = 0.4),
      list(standardize = FALSE), list(intercept = FALSE), list(lower.limits = 0), list()
    )
    for (option in options) both <- do.call(expect_like_glmnet, c(data[c("x", "y")], kind, option))
    s <- c(0.9, 0.33) * both$fit$lambda[5]
    for (type in c("link", "response", if (kind$family == "multinomial") "class")) {
      ours <- predict(both$fit, data$x[1:9, ], s, type)
      theirs <- predict(both$peer, data$x[1:9, ], s, type)
      expect_equal(unname(ours), unname(theirs), tolerance = 1e-4)
    }
    expect_equal(names(coef(both$fit)), names(coef(both$peer)))
    expect_equal(both$fit$dfmat, both$peer$dfmat)
    measures <- c("deviance", "mse", "mae", if (kind$family == "multinomial") "class")
    do.call(expect_like_cv_glmnet, c(data[c("x", "y")], kind, list(measures = measures)))
  })

  test_that(paste(label, "is optimal for every penalty, and the same for every kind of x"), {
    set.seed(1)
    dosages <- random_dosages(150, 200, missing = 0)
    y <- draw_responses(dosages, kind$family)
    age <- rnorm(150)
    path <- function(x, ...) {
      do.call(updasc, c(list(x, y, covariates = age, dfmax = 10, nlambda = 40, ...), kind))
    }
    for (penalty in all_penalties) {
      fit <- path(dosages + 0.5, penalty = penalty)
      expect_true(all(fit$converged))
      expect_true(all(certify(fit, dosages + 0.5, y, covariates = age)$coordinatewise))
      expect_setequal(summary(fit, "lambda.refit")$coefficients$variable, c("v1", "v2", "v3"))
    }
    means <- function(fit, x) predict(fit, x, type = "response", newcovariates = age)
    for (x in list(as_genotypes(dosages), as_sparse(dosages), as_operator(dosages))) {
      other <- path(x, penalty = penalty)
      expect_lt(max(abs(means(other, x) - means(fit, dosages + 0.5))), 1e-6)
    }
    withr::local_pdf(NULL)
    expect_silent(plot(fit, label = TRUE))
    expect_silent(plot(fit, "norm", type.coef = "2norm"))
    expect_output(print(fit), "lambda.refit")
    expect_output(print(summary(fit)), "response")
    expect_equal(names(tidy(fit))[1:2], c("class", "term"))
    expect_equal(select_lambda(fit, "vote"), fit$lambda.vote)
    expect_error(discoveries(fit, dosages, y, covariates = age), "tests are of one response")
  })
}

test_that("l0 gives lm() and multinom() on its variables", {
  skip_if_not_installed("nnet")
  x <- draw_problem(300, 30)$x
  y <- draw_responses(x, "mgaussian")
  fit <- updasc(x, y, "mgaussian", "l0", groups = rep(1:15, each = 2))
  expect_equal(
    sapply(coef(fit, s = "lambda.refit"), methods::slot, "x"), coef(lm(y ~ x[, 1:4])),
    ignore_attr = TRUE
  )
  y <- draw_responses(x, "multinomial")
  fit <- updasc(x, y, "multinomial", "l0", type.multinomial = "grouped", dfmax = 6)
  peer <- nnet::multinom(y ~ x[, 1:3], trace = FALSE, reltol = 1e-15, maxit = 1000)
  ours <- sapply(coef(fit, s = "lambda.refit"), methods::slot, "x")
  expect_equal(t(ours[, -1] - ours[, 1]), coef(peer), tolerance = 1e-5, ignore_attr = TRUE)
  expect_equal(AIC(logLik(fit, "lambda.refit")), AIC(peer))
})

test_that("counts are repeated rows, separable classes are fitted, and so is a class of one", {
  x <- draw_problem(60, 8)$x
  counts <- matrix(rpois(180, exp(x[, 1:3])), 60)
  rows <- rep(row(counts), counts)
  fit <- updasc(x, counts, "multinomial", "lasso", nlambda = 20)
  repeated <- updasc(x[rows, ], rep(col(counts), counts), "multinomial", "lasso", nlambda = 20)
  expect_equal(predict(fit, x), predict(repeated, x), tolerance = 1e-6)

  fit <- updasc(Species ~ ., iris, "multinomial")
  expect_gt(mean(predict(fit, iris, "lambda.refit", "class") == iris$Species), 0.94)
  y <- replace(as.character(iris$Species), 1, "odd")
  expect_true(all(certify(updasc(iris[1:4], y, "multinomial"), iris[1:4], y)$coordinatewise))
  expect_warning(
    cv.updasc(iris[1:4], y, family = "multinomial", nlambda = 10),
    "class \"odd\". That fold is left out"
  )
  expect_error(updasc(x, 1:60, "multinomial"), "60 classes")
  expect_error(updasc(x, x[, 1], "mgaussian"), "must be a matrix")
  expect_error(updasc(x, x[, 1:2], "mgaussian", offset = 1:60), "`offset` must have 60 rows and 2")
})

test_that("responses and classes may have empty or repeated names", {
  x <- draw_problem(60, 8)$x
  counts <- matrix(rpois(180, exp(x[, 1:3])), 60)
  for (family in c("mgaussian", "multinomial")) {
    link <- function(names) unname(predict(updasc(x, `colnames<-`(counts, names), family), x))
    expect_equal(link(c("a", "", "a")), link(NULL))
  }
})
