# The parsnip engine. Its packages take long to compile, so this is not among the package's tests.
library(testthat)
library(updasc)
# lubridate warns where it cannot ask the system.
Sys.setenv(TZ = "UTC")

test_that("tune_grid() drives the parsnip engine with one path for each resample", {
  found <- local({
    paths <- 0
    trace("fit_path", function() paths <<- paths + 1, print = FALSE, where = asNamespace("updasc"))
    set.seed(1)
    tuned <- function(model, formula, data) {
      model <- parsnip::set_engine(model(penalty = tune::tune()), "updasc", kind = "lasso")
      folds <- rsample::vfold_cv(data, 3)
      results <- tune::tune_grid(
        model, formula, folds, grid = data.frame(penalty = c(0.01, 0.05, 0.2)),
        control = tune::control_grid(save_pred = TRUE)
      )
      predictions <- as.data.frame(tune::collect_predictions(results))
      list(
        predictions = predictions[predictions$id == "Fold1", ],
        training = rsample::analysis(folds$splits[[1]])
      )
    }
    list(
      linear = tuned(parsnip::linear_reg, mpg ~ ., mtcars),
      logistic = tuned(parsnip::logistic_reg, Species ~ ., droplevels(iris[51:150, ])),
      multinomial = tuned(parsnip::multinom_reg, Species ~ ., iris), paths = paths
    )
  })
  expect_equal(found$paths, 9)
  expected <- function(own, formula, data, family) {
    fit <- updasc(formula, own$training, family, "lasso")
    last <- function(row, s) tail(as.vector(predict(fit, data[row, ], s, "response")), 1)
    mapply(last, own$predictions$.row, own$predictions$penalty)
  }
  expect_equal(found$linear$predictions$.pred, expected(found$linear, mpg ~ ., mtcars, "gaussian"))
  expect_equal(
    found$logistic$predictions$.pred_virginica,
    expected(found$logistic, Species ~ ., iris[51:150, ], "binomial")
  )
  expect_equal(
    found$multinomial$predictions$.pred_virginica,
    expected(found$multinomial, Species ~ ., iris, "multinomial")
  )
})

test_that("without a penalty, the engine cross-validates", {
  set.seed(1)
  plain <- parsnip::fit(parsnip::linear_reg(engine = "updasc"), mpg ~ ., mtcars)
  set.seed(1)
  expected <- predict(cv.updasc(mpg ~ ., mtcars), mtcars, "lambda.min")[, 1]
  expect_equal(predict(plain, mtcars)$.pred, unname(expected))
})

test_that("a model predicts at the penalty that it was fitted with", {
  fits <- list()
  for (p in c(0.1, 3)) {
    model <- parsnip::set_engine(parsnip::linear_reg(penalty = p), "updasc")
    fits <- c(fits, list(parsnip::fit(model, mpg ~ ., mtcars)))
  }
  rm(p)
  found <- sapply(unserialize(serialize(fits, NULL)), function(fit) predict(fit, mtcars)$.pred)
  expect_equal(found, unname(predict(updasc(mpg ~ ., mtcars, alpha = 0.5), mtcars, c(0.1, 3))))
  expect_error(parsnip::multi_predict(fits[[1]], mtcars, type = "prob"), "`type` must be")
})
