problem <- draw_problem(100, 150)
x <- problem$x
y <- problem$y
fit <- updasc(x, y)

test_that("the selection rules follow their definitions", {
  rss <- unname(colSums((y - predict(fit, x))^2))
  best <- function(cost) fit$lambda[which.min(round(log(rss / 100) + cost / 100, 9))]
  expect_equal(deviance(fit), rss)
  expect_equal(fit$lambda.hbic, best(fit$df * log(log(100)) * log(150)))
  expect_equal(select_lambda(fit), fit$lambda.hbic)
  expect_equal(select_lambda(fit, "bic"), best(fit$df * log(100)))
  expect_equal(select_lambda(fit, "ebic"), best(fit$df * log(100) + 2 * lchoose(150, fit$df)))
  winner <- as.numeric(names(which.max(table(fit$df[fit$df > 0]))))
  expect_equal(select_lambda(fit, "vote"), min(fit$lambda[fit$df == winner]))
  expect_equal(select_lambda(fit, "discrepancy", 1.2), max(fit$lambda[rss <= 100 * 1.2^2]))
  expect_error(select_lambda(fit, "discrepancy"), "`sigma`")
  expect_error(select_lambda(fit, "discrepancy", sigma = 1e-3), "No model")
})

test_that("the default grid is geometric in the threshold, from the empty model", {
  for (penalty in all_penalties) {
    path <- updasc(x[, 1:20], y, penalty = penalty, nlambda = 30, lambda.min.ratio = 0.01)
    largest <- max(abs(cor(x[, 1:20], y))) * sqrt(mean((y - mean(y))^2))
    expect_equal(entry_level(path$lambda, penalty, path$tau), largest * 0.01^(0:29 / 29))
    expect_equal(path$df[1:2] > 0, c(FALSE, TRUE))
  }
})

test_that("newx may be one row, a vector, sparse, or in another order", {
  expected <- predict(fit, x)
  expect_equal(expected, as.matrix(cbind(1, x) %*% coef(fit)), ignore_attr = TRUE)
  expect_equal(predict(fit, x[2, ]), expected[2, , drop = FALSE])
  expect_equal(predict(fit, x[2, , drop = FALSE]), expected[2, , drop = FALSE])
  expect_equal(predict(fit, x[, 150:1]), expected)
  expect_equal(predict(fit, unname(x)), expected)
  expect_equal(predict(fit, as_sparse(x)), expected)
  expect_equal(predict(fit, data.frame(id = "a", x)), expected, ignore_attr = TRUE)
  expect_error(predict(fit, x[, -3]), "lacks 1 column: \"x3\"")
  expect_error(predict(fit, unname(x)[, -3]), "149 columns")
  expect_error(predict(fit), "`newx` is missing")
  expect_error(predict(fit, x, newoffset = y), "`newoffset`")
  expect_error(predict(fit, x, type = "class"), "binomial")
  expect_error(predict(fit, x, lambda = 1), "`lambda`")
})

test_that("an offset is needed again, and is added", {
  shifted <- updasc(x, y + 1:100, offset = 1:100)
  expect_equal(predict(shifted, x, newoffset = 1:100), predict(fit, x) + 1:100)
  expect_error(predict(shifted, x), "needs `newoffset`")
})

test_that("off the grid a nonconvex path takes the nearest point, or solves if asked", {
  s <- 0.99 * fit$lambda[8]
  expect_equal(coef(fit, s = s)[, 1], coef(fit)[, 8])
  expect_equal(
    coef(fit, s = s, exact = TRUE, x = x, y = y)[, 1], coef(updasc(x, y, lambda = s))[, 1]
  )
  low <- 0.8 * min(fit$lambda)
  expect_warning(coef(fit, s = low), "below the path")
  expect_equal(
    coef(fit, s = low, exact = TRUE, x = x, y = y)[, 1],
    coef(updasc(x, y, lambda = c(fit$lambda, low), dfmax = 99))[, length(fit$lambda) + 1]
  )
  expect_error(coef(fit, s = s, exact = TRUE), "`x` is missing")
  expect_error(coef(fit, s = "lambda.min"), "`s` must be one of")
})

test_that("print() is short, and names both selections and the end of the path", {
  lines <- capture.output(print(fit))
  expect_lt(length(lines), 26)
  for (text in c("Df +%Dev +Lambda", "lambda.hbic = ", "lambda.vote = ", "`dfmax` = 21")) {
    expect_match(lines, text, all = FALSE)
  }
  expect_gt(length(capture.output(print(fit, rows = Inf))), length(fit$lambda))
})

test_that("summary() lists the selected variables, strongest first", {
  table <- as.data.frame(summary(fit))
  expect_setequal(table$variable, colnames(x)[selected(fit)])
  expect_equal(table$estimate, unname(coef(fit, s = "lambda.hbic")[table$variable, 1]))
  expect_equal(
    table$standardized, table$estimate * unname(apply(x[, table$variable], 2, sd)) * sqrt(0.99)
  )
  expect_false(is.unsorted(-abs(table$standardized)))
  expect_output(print(summary(fit, s = fit$lambda[1])), "0 variables")
})

test_that("support_overlap() counts shared variables", {
  lasso <- updasc(x, y, penalty = "lasso")
  overlap <- support_overlap(list(fit, lasso))
  expect_equal(diag(overlap), c(mcp = length(selected(fit)), lasso = length(selected(lasso))))
  expect_equal(overlap["mcp", "lasso"], length(intersect(selected(fit), selected(lasso))))
  expect_error(support_overlap(fit), "list of fits")
})

test_that("certify() reports the eigenvalue, and applies Theorem 3.1", {
  report <- certify(fit, x, y)
  expect_lt(max(report$residual), 1e-9)
  smallest <- vapply(which(fit$df > 0), function(k) {
    min(eigen(cor(x[, fit$beta[, k] != 0, drop = FALSE]))$values)
  }, numeric(1))
  expect_equal(report$min.eigenvalue[fit$df > 0], smallest)
  expect_equal(report$local.minimizer[fit$df > 0] == "yes", smallest > 1 / 2.7)
  expect_setequal(report$local.minimizer, c("yes", "not established"))
  expect_false(any(certify(fit, x, rev(y))$coordinatewise[fit$df > 0]))
  expect_error(certify(fit, x[-1, ], y[-1]), "not what was fitted")
})

test_that("tidy() and glance() have broom's columns", {
  table <- generics::tidy(fit)
  expect_named(table, c("term", "step", "estimate", "lambda", "dev.ratio"))
  expect_equal(nrow(table), sum(fit$df + 1))
  expect_equal(table$estimate[table$term == "(Intercept)"], unname(fit$a0))
  expect_equal(nrow(tidy(fit, return_zeros = TRUE)), 151 * length(fit$lambda))
  expect_named(generics::glance(fit), c("nulldev", "npasses", "nobs"))
  cv <- cv.updasc(x, y, nfolds = 3)
  expect_named(tidy(cv), c("lambda", "estimate", "std.error", "conf.low", "conf.high", "nzero"))
  expect_named(glance(cv), c("lambda.min", "lambda.1se", "nobs"))
})

# The text that a plot puts on its page.
plotted_text <- function(code) {
  file <- withr::local_tempfile()
  withr::with_pdf(file, code, compress = FALSE, useKerning = FALSE)
  sub(
    ".*\\((.*?) *\\) Tj$", "\\1",
    grep("Tj$", readLines(file, warn = FALSE), value = TRUE, useBytes = TRUE)
  )
}

test_that("plots draw their labels and selections, and restore the device's settings", {
  for (xvar in c("lambda", "norm", "dev")) {
    text <- plotted_text(plot(fit, xvar, label = TRUE, main = "A title"))
    expect_true(all(c(selection_names, "A title", colnames(x)[problem$support]) %in% text))
  }
  text <- plotted_text({
    plot(fit, type = "criterion")
    expect_equal(par("mfrow"), c(1, 1))
  })
  expect_true(all(c("HBIC", "refitted EBIC", "Model size") %in% text))
  expect_true("lambda.1se" %in% plotted_text(plot(cv.updasc(x, y, nfolds = 3))))
  for (lambda in c(100, 0.5)) {
    text <- plotted_text(plot(updasc(x, y, lambda = lambda), label = TRUE))
    expect_true("Standardized coefficient" %in% text)
  }
})

test_that("a plot names the selected variables, and not those that end up large", {
  cars <- updasc(mpg ~ ., data = mtcars)
  text <- plotted_text(plot(cars, label = TRUE))
  expect_setequal(
    intersect(text, names(mtcars)), summary(cars, "lambda.refit")$coefficients$variable
  )
  expect_length(intersect(plotted_text(plot(cars, label = 7)), names(mtcars)), 7)
  tuned <- cv.updasc(x, y, nfolds = 3, penalty = c("l0", "lasso"))
  expect_true(all(c("l0 penalty", "lasso penalty") %in% plotted_text(plot(tuned))))
})

test_that("a missing value in newx touches only the models that use its column", {
  cars <- as.matrix(mtcars[c("wt", "qsec")])
  fit <- updasc(cars, mtcars$mpg)
  for (gap in c(NA, Inf)) {
    new <- replace(cars[1:2, ], cbind(1, 2), gap)
    for (same in list(new, as_sparse(new))) {
      found <- predict(fit, same)
      expect_equal(is.finite(found[1, ]), fit$beta["qsec", ] == 0)
      expect_equal(found[is.finite(found)], predict(fit, cars[1:2, ])[is.finite(found)])
    }
  }
  twins <- setNames(mtcars[c("wt", "qsec")], c("g", "g"))
  expect_equal(predict(updasc(twins, mtcars$mpg), twins), predict(fit, cars))
})

test_that("summary() separates what the covariates explain", {
  fit <- updasc(mtcars[c("hp", "qsec")], mtcars$mpg, covariates = mtcars["wt"])
  expect_equal(summary(fit)$unpenalized.dev.ratio, summary(lm(mpg ~ wt, mtcars))$r.squared)
  expect_output(print(summary(fit)), "covariates alone explain 75.3%; the selected variables add")
  expect_null(summary(updasc(mtcars[c("hp", "qsec")], mtcars$mpg))$unpenalized.dev.ratio)
})
