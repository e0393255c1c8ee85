skip_on_cran()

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
  # For each of six candidates: the grid and three folds. And three final models.
  expect_equal(found$paths, 6 * 4 + 3)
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

test_that("caret hands on `family`, and gets a probability for every class", {
  skip_without(nzchar(system.file(package = "caret")), "caret")
  found <- in_new_r(function() {
    train <- function(formula, data, ...) {
      caret::train(
        formula, data, method = updasc::updasc_caret(), ...,
        tuneGrid = data.frame(penalty = "mcp", alpha = 1, lambda = 0),
        trControl = caret::trainControl("none", classProbs = is.factor(data[[1]]))
      )
    }
    cars <- data.frame(am = factor(mtcars$am, labels = c("no", "yes")), wt = mtcars$wt)
    list(
      counts = predict(train(breaks ~ ., warpbreaks, family = "poisson"), warpbreaks),
      shares = predict(train(am ~ wt, cars, family = "binomial"), cars, "prob")$yes,
      refusal = tryCatch(train(am ~ wt, cars, alpha = 0.5), error = conditionMessage)
    )
  })
  peers <- list(glm(breaks ~ ., poisson, warpbreaks), glm(am ~ wt, binomial, mtcars))
  expect_equal(found[1:2], lapply(peers, fitted), tolerance = 1e-3, ignore_attr = TRUE)
  expect_match(found$refusal, "caret tunes `alpha`")

  model <- updasc_caret()
  param <- data.frame(penalty = "lasso", alpha = 1, lambda = 0.1)
  fit <- model$fit(iris[51:150, 1:4], iris$Species[51:150], NULL, param)
  fit$obsLevels <- levels(iris$Species)
  shares <- model$prob(fit, iris[1:2, 1:4])
  expect_named(shares, levels(iris$Species))
  expect_equal(shares$setosa, c(0, 0))
})
