problem <- draw_problem()
x <- problem$x
y <- problem$y
g <- read_plink(example_file("bed"))

test_that("cross-validation warns when the size cap cuts off the best model", {
  folds <- rep(1:4, 20)
  expect_warning(cv.updasc(x, y, foldid = folds, penalty = "lasso", dfmax = 3), "larger `dfmax`")
  expect_silent(cv.updasc(x, y, foldid = folds, penalty = "lasso"))
})

test_that("ridge works on more columns than rows", {
  fit <- updasc(x[1:20, ], y[1:20], penalty = "lasso", alpha = 0)
  expect_equal(fit$df, rep(30, 100))
})

test_that("a NULL response and misordered names are not taken silently", {
  pheno <- quietly(read_pheno(example_file("pheno"), g))
  expect_error(updasc(g, pheno$Trait), "`y` is NULL")
  named <- setNames(pheno$trait, rownames(g))
  expect_same_path(updasc(g, named), updasc(g, pheno$trait))
  expect_error(updasc(g, rev(named)), "`y` is named after the samples")
  expect_error(updasc(g, covariates = data.frame(age = rev(named))), "`covariates` is named")
})

test_that("what a formula cannot mean here is refused", {
  data <- data.frame(y, a = x[, 1], id = 1:8)
  for (formula in c(y ~ a + (1 | id), y ~ a + frailty(id), y ~ a:survival::strata(id))) {
    expect_error(updasc(formula, data), "no clusters, random effects or strata inside")
  }
  expect_error(updasc(y ~ id + survival::pspline(a), data), "own penalty only coxph")
  expect_equal(nrow(updasc(y ~ a + I(a > 0 | id > 4), data)$beta), 2)
  expect_error(updasc(y ~ a, data, weights = "id"), "`weights` must be numeric")
  expect_error(updasc(y ~ a, data, covariates = ~id), "`covariates` must be a matrix")
})

test_that("proportions are not taken for classes, and the event is named", {
  expect_error(updasc(x, ifelse(y > 0, 0.4, 0.1), "binomial"), "proportions")
  status <- ifelse(y > 0, "case", "control")
  fit <- expect_silent(updasc(x, status, "binomial"))
  expect_output(print(summary(fit)), "for class \"case\"")
  expect_error(fitted(fit), "predict")
  expect_error(residuals(fit), "predict")
})
