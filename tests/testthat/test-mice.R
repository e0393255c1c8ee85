test_that("every penalty is exact up to the size cap on mouse HDL, and finds the peak", {
  mice <- package_data("mice", "BGLR")
  measured <- !is.na(mice$mice.pheno$Biochem.HDL)
  x <- mice$mice.X[measured, ]
  y <- unname(resid(lm(Biochem.HDL ~ GENDER, mice$mice.pheno[measured, ])))
  expect_equal(dim(x), c(1594, 10346))
  deviations <- apply(x, 2, sd)
  for (penalty in all_penalties) {
    fit <- updasc(x, y, penalty = penalty, dfmax = 216)
    expect_equal(fit$stop.reason, "dfmax")
    expect_gt(max(fit$df), 0.7 * nrow(x) / log(nrow(x)))
    expect_optimal(fit, x, y, tolerance = 1e-9)
    effects <- coef(fit, s = "lambda.hbic")[-1, 1] * deviations
    expect_equal(names(which.max(abs(effects))), "rs13476237_A")
  }
})

test_that("logistic paths on linked SNPs stop at a separation, and do not crawl through it", {
  snps <- package_data("mice", "BGLR")$mice.X
  for (seed in c(1, 5, 9, 12)) {
    set.seed(seed)
    x <- snps[sample(1814, 150), sample(8000, 1) + 1:120]
    y <- rbinom(150, 1, plogis(scale(x[, sample(120, 5)]) %*% rnorm(5)))
    for (swaps in c(FALSE, TRUE)) {
      fit <- updasc(x, y, "binomial", swaps = swaps, ridge = 0)
      expect_true(all(fit$converged))
      expect_equal(fit$stop.reason, "separation")
      expect_lt(max(abs(fit$beta)), 200)
      expect_optimal(fit, x, y)
    }
  }
})
