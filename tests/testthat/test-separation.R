set.seed(1)
x <- matrix(rbinom(400 * 20, 2, 0.3), 400)
centre <- factor(rep(c("a", "b", "z"), c(198, 198, 4)))
age <- rnorm(400)
covariates <- data.frame(centre, age)
others <- centre != "z"
y <- rbinom(400, 1, plogis(x[, 1] - 1 + age / 2)) * others
tight <- list(epsilon = 1e-14, maxit = 100)
peer_of <- function(y, family, columns = 1:3) {
  glm(y ~ x[, columns] + centre + age, family, subset = others, control = tight)
}
unpenalized <- function(y, family, with = covariates) {
  updasc(x[, 1:3], y, family, "lasso", covariates = with, lambda = 0)
}

test_that("a level without cases is named, and the other effects are glm()'s", {
  counts <- rpois(400, exp(x[, 1] / 3)) * others
  cases <- list(list(y, binomial()), list(y, binomial("probit")), list(counts, poisson()))
  for (case in cases) {
    expect_message(fit <- unpenalized(case[[1]], case[[2]]), "separate 4 rows.*centre = \"z\"")
    peer <- peer_of(case[[1]], case[[2]])
    expect_equal(as.vector(fit$beta), unname(coef(peer)[2:4]), tolerance = 1e-7)
    fitted <- predict(fit, x[, 1:3], newcovariates = covariates, type = "response")
    expect_equal(fitted[others], unname(fitted(peer)), tolerance = 1e-7)
    expect_lt(max(fitted[!others]), 1e-10)
    expect_true(certify(fit, x[, 1:3], case[[1]], covariates = covariates)$coordinatewise)
  }
})

test_that("so is the reference level, a level of cases alone, and a range of a number", {
  first <- data.frame(centre = relevel(centre, "z"), age)
  expected <- unname(coef(peer_of(y, binomial()))[2:4])
  expect_message(fit <- unpenalized(y, "binomial", first), "centre = \"z\"")
  expect_equal(as.vector(fit$beta), expected, tolerance = 1e-7)
  expect_message(fit <- unpenalized(y + !others, "binomial"), "centre = \"z\"")
  expect_equal(as.vector(fit$beta), expected, tolerance = 1e-7)
  dose <- data.frame(b = centre == "b", age, dose = c(numeric(396), 1:4))
  expect_message(fit <- unpenalized(y, "binomial", dose), "\"dose\"")
  expect_equal(as.vector(fit$beta), expected, tolerance = 1e-7)
  expect_silent(unpenalized(replace(y, 400, 1), "binomial"))
  expect_error(unpenalized(y, "binomial", y + age / 100), "separate")
})

test_that("a level without events, or without one class, does not stop the fit", {
  skip_if_not_installed("survival")
  skip_if_not_installed("nnet")
  outcome <- survival::Surv(rexp(400, exp(x[, 1] / 2)), y)
  expect_message(fit <- unpenalized(outcome, "cox"), "centre = \"z\"")
  peer <- survival::coxph(outcome ~ x[, 1:3] + (centre == "b") + age, subset = others)
  expect_equal(as.vector(fit$beta), unname(coef(peer)[1:3]), tolerance = 1e-6)

  class <- factor(replace(y + rbinom(400, 1, 0.5), !others, c(0, 1)))
  expect_message(fit <- unpenalized(class, "multinomial"), "centre = \"z\"")
  peer <- nnet::multinom(class ~ x[, 1:3] + centre + age, trace = FALSE, reltol = 0, maxit = 999)
  fitted <- predict(fit, x[, 1:3], newcovariates = covariates, type = "response")[, , 1]
  expect_lt(largest_gap(fitted, fitted(peer)), 1e-4)
})

test_that("every entry point goes on, and says so once", {
  g <- as_genotypes(x)
  once <- function(code) {
    said <- capture_messages(value <- code)
    expect_length(grep("centre = \"z\"", said), 1)
    value
  }
  peer <- coef(summary(peer_of(y, binomial(), 1)))[2, ]
  wald <- once(marginal_scan(g, y, covariates, "binomial", test = "wald"))
  expect_equal(c(wald$estimate[1], wald$p.value[1]), unname(peer[c(1, 4)]), tolerance = 1e-6)
  without <- marginal_scan(g[others, ], y[others], droplevels(covariates[others, ]), "binomial")
  expect_equal(once(marginal_scan(g, y, covariates, "binomial"))$p.value, without$p.value)
  loci <- once(find_loci(g, y, covariates, "binomial", kinship = FALSE))$loci
  joint <- peer_of(y, binomial(), match(loci$variable, colnames(g)))
  expect_equal(loci$estimate, unname(coef(joint)[1 + seq_len(nrow(loci))]), tolerance = 1e-6)
  cv <- once(cv.updasc(x, y, family = "binomial", covariates = covariates, nfolds = 3))
  expect_true(1 %in% selected(cv, "lambda.min"))
  expect_warning(
    score <- once(fit_score(x, y, covariates, "binomial", validation = 1:100)), "too few to choose"
  )
  expect_gt(once(average_models(x, y, covariates, "binomial"))$beta[1], 0.3)
  expect_gt(score$updasc.fit$beta[1], 0.3)
  related <- once(marginal_scan(g, y, covariates, "binomial", kinship = diag(400)))
  expect_equal(which.min(related$p.value), 1)
})
