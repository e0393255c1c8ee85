test_that("the operator within limits is the minimizer by brute force, which clipping is not", {
  set.seed(1)
  clipping_errs <- FALSE
  for (penalty in all_penalties) {
    spec <- penalty_spec(penalty, NULL)
    terms <- list(
      lambda = 1, a = 2^runif(300, -4, 2), lower = -rexp(300, 0.5), upper = rexp(300, 0.5)
    )
    v <- rnorm(300, sd = 4)
    objective <- function(t, at) terms$a[at] * (t - v[at])^2 / 2 + penalty_value(t, 1, penalty)
    least <- vapply(1:300, function(at) {
      min(objective(c(0, seq(terms$lower[at], terms$upper[at], length.out = 2000)), at))
    }, numeric(1))
    found <- core_moves(spec, terms, 0 * v, terms$a * v)$to
    expect_true(all(found >= terms$lower & found <= terms$upper))
    expect_lt(max(objective(found, 1:300) - least), 1e-12)
    clipped <- pmin(
      pmax(threshold_operator(v, 1, penalty, NULL, terms$a), terms$lower), terms$upper
    )
    clipping_errs <- clipping_errs || any(objective(clipped, 1:300) > least + 1e-3)
  }
  expect_true(clipping_errs)
})

test_that("paths keep within their limits and are optimal, for every penalty and family", {
  for (family in all_families) {
    problem <- draw_problem(120, 400, family)
    lower <- rep(c(0, -0.3), 200)
    for (penalty in all_penalties) {
      fit <- updasc(
        problem$x, problem$y, family, penalty, lower.limits = lower, upper.limits = 0.6,
        nlambda = 40, dfmax = 15
      )
      expect_true(all(fit$beta >= lower & fit$beta <= 0.6))
      expect_true(all(fit$converged))
      expect_true(all(certify(fit, problem$x, problem$y)$coordinatewise))
    }
  }
})

test_that("limits work on every kind of x, and must allow zero", {
  set.seed(1)
  dosages <- random_dosages(100, 300, missing = 0)
  y <- trait_of(dosages)
  path <- function(x) updasc(x, y, lower.limits = 0, upper.limits = 1.2, dfmax = 12)
  fit <- path(dosages)
  expect_equal(range(fit$beta), c(0, 1.2))
  for (x in list(as_genotypes(dosages), as_sparse(dosages), as_operator(dosages))) {
    expect_same_path(path(x), fit)
  }
  expect_error(updasc(dosages, y, lower.limits = 0.1), "`lower.limits` must not be above 0")
  expect_error(updasc(dosages, y, upper.limits = c(1, 2)), "`upper.limits` has 2 values")
  expect_error(updasc(dosages, y, lower.limits = 0, start = rep(-1, 300)), "`start` lies outside")
})

test_that("named limits hold for their columns alone", {
  fit <- function(...) coef(updasc(mpg ~ wt + hp + qsec, mtcars, penalty = "lasso", ...))
  expect_equal(fit(lower.limits = c(hp = 0)), fit(lower.limits = c(-Inf, 0, -Inf)))
  expect_equal(fit(lower.limits = c(hp = 0, wt = -1)), fit(lower.limits = c(-1, 0, -Inf)))
  expect_error(fit(lower.limits = c(hp = 0, weight = -1)), "`lower.limits`.*weight")
  expect_error(fit(lower.limits = c(hp = 0, hp = -1)), "twice")
  expect_error(fit(upper.limits = c("95%" = 0.1)), "unname")
})
