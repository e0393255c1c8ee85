shapes <- list(
  mcp = c(1.1, 2.7, 9), scad = c(2.1, 3.7, 9), bridge = c(0.1, 0.5, 0.9), capped = c(0.6, 1.5, 4),
  l0 = list(NULL), lasso = list(NULL)
)

test_that("penalty values follow their formulas", {
  t <- seq(-12, 12, by = 0.25)
  for (penalty in all_penalties) {
    for (tau in shapes[[penalty]]) {
      expect_equal(penalty_value(t, 0.8, penalty, tau), rho(t, 0.8, penalty, tau))
    }
  }
})

test_that("each thresholding operator is the brute-force minimizer, at any curvature", {
  set.seed(1)
  for (penalty in all_penalties) {
    for (tau in shapes[[penalty]]) {
      a <- 10^runif(150, -2, 1.5)
      lambda <- 10^runif(150, -1, 0.5)
      v <- rnorm(150) * 2 * entry_level(lambda, penalty, tau, a) / a
      expected <- mapply(function(v, lambda, a) {
        brute_threshold(v, lambda, penalty, tau, a)
      }, v, lambda, a)
      found <- threshold_operator(v, lambda, penalty, tau, curvature = a)
      expect_lt(max(abs(found - expected) / abs(v)), 1e-6)
      expect_identical(found == 0, expected == 0)
    }
  }
})

test_that("values keep their shape and their gaps, and names take any case", {
  t <- matrix(c(1, NA, -2, 0), 2, dimnames = list(c("a", "b"), NULL))
  expect_equal(penalty_value(t, 2, "LASSO"), 2 * abs(t))
  expect_identical(threshold_operator(numeric(), 1), numeric())
})

test_that("bad penalty arguments are named", {
  expect_error(penalty_value(1, 1, "log"), "`penalty` must be one of")
  expect_error(penalty_value(1, 1, "ridge"), "give `alpha = 0`")
  expect_error(penalty_value(1, 1, "scad", tau = 2), "`tau`.*greater than 2")
  expect_error(penalty_value(1, 1, "bridge", tau = 1), "`tau`.*between 0 and 1")
  expect_error(penalty_value(1, 1, "l0", tau = 1), "no `tau`")
  expect_error(penalty_value(1:3, 1:2), "`lambda` has 2 values")
  expect_error(threshold_operator(1, -1), "`lambda` must not be negative")
  expect_error(threshold_operator(1, 1, curvature = 0), "`curvature`")
})
