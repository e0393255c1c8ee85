skip_on_cran()
skip_if(is_sanitized(), "caret only calls the R functions")

# In its own process, to keep caret and its methods out of the other tests.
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
