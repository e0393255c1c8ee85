skip_on_cran()
skip_if(is_sanitized(), "these packages only call the R functions")

# Each runs in its own process, to keep these packages and their methods out of the other tests.
test_that("caret tunes on one path for each resample, and predicts as updasc does", {
  skip_without(nzchar(system.file(package = "caret")), "caret")
  found <- in_new_r(function() {
    library(updasc)
    paths <- 0
    trace("fit_path", function() paths <<- paths + 1, print = FALSE, where = asNamespace("updasc"))
    train <- function(formula, data, ...) {
      control <- caret::trainControl(
        "cv", 3, classProbs = is.factor(data[[all.vars(formula)[1]]]), savePredictions = "all"
      )
      caret::train(formula, data, method = updasc_caret(...), tuneLength = 6, trControl = control)
    }
    set.seed(1)
    cars <- train(mpg ~ ., mtcars, c("mcp", "lasso"))
    flowers <- lapply(list(iris, droplevels(iris[51:150, ])), function(data) {
      model <- train(Species ~ ., data)
      list(
        classes = predict(model, data), shares = predict(model, data, "prob"), truth = data$Species
      )
    })
    list(
      paths = paths, best = cars$bestTune, predictions = predict(cars, mtcars),
      held_out = cars$pred,
      folds = cars$control$index, names = caret::predictors(cars), flowers = flowers
    )
  })
  # For each of four penalties: the grid and three folds. And three final models.
  expect_equal(found$paths, 4 * 4 + 3)
  fit <- updasc(mpg ~ ., mtcars, penalty = found$best$penalty)
  expect_equal(unname(found$predictions), unname(predict(fit, mtcars, found$best$lambda)[, 1]))
  expect_setequal(found$names, summary(fit, found$best$lambda)$coefficients$variable)
  held_out <- subset(found$held_out, penalty == "lasso" & Resample == "Fold1")
  fold <- updasc(mpg ~ ., mtcars[found$folds[[1]], ], penalty = "lasso")
  expected <- mapply(
    function(row, s) predict(fold, mtcars[row, ], s), held_out$rowIndex, held_out$lambda
  )
  expect_equal(held_out$pred, expected)
  for (flowers in found$flowers) {
    expect_gt(mean(flowers$classes == flowers$truth), 0.9)
    expect_equal(max.col(flowers$shares), as.integer(flowers$classes))
  }
})

test_that("tune_grid() drives the parsnip engine with one path for each resample", {
  skip_if(!nzchar(system.file(package = "tune")), "tune is installed by `make tidymodels`")
  found <- in_new_r(timeout = 300, function() {
    library(updasc)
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
    plain <- parsnip::fit(parsnip::linear_reg(engine = "updasc"), mpg ~ ., mtcars)
    list(
      linear = tuned(parsnip::linear_reg, mpg ~ ., mtcars),
      logistic = tuned(parsnip::logistic_reg, Species ~ ., droplevels(iris[51:150, ])),
      multinomial = tuned(parsnip::multinom_reg, Species ~ ., iris), paths = paths,
      plain = predict(plain, mtcars)$.pred
    )
  })
  expect_equal(found$paths, 9)
  expect_equal(found$plain, unname(predict(updasc(mpg ~ ., mtcars), mtcars, "lambda.refit")[, 1]))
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
