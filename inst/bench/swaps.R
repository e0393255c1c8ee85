# The quality of the minima on correlated columns, beside L0Learn and abess.

# Each package has its own default grid of 100 lambdas, unless all are given `lambda`.
path_finders <- function(cap, nonconvex = c("l0", "mcp", "scad"), lambda = NULL) {
  ours <- function(penalty, swaps) {
    force(penalty)
    force(swaps)
    function(problem) {
      updasc(problem$x, problem$y, penalty = penalty, swaps = swaps, dfmax = cap, lambda = lambda)
    }
  }
  l0learn <- function(algorithm) {
    function(problem) l0learn_path(problem, lambda, algorithm = algorithm, maxSuppSize = cap)
  }
  c(
    stats::setNames(lapply(nonconvex, ours, FALSE), nonconvex),
    stats::setNames(lapply(nonconvex, ours, TRUE), paste(nonconvex, "with swaps")),
    "L0Learn CD" = l0learn("CD"), "L0Learn CDPSI" = l0learn("CDPSI"),
    abess = function(problem) {
      abess::abess(problem$x, problem$y, support.size = 0:cap, num.threads = 1)["beta"]
    }
  )
}

recovery <- function(draws = 20) {
  finders <- path_finders(80)
  runs <- stack_rows(seq_len(draws), function(draw) {
    # A seed for each draw, since abess takes random numbers too.
    set.seed(draw)
    problem <- simulate_sparse(500, 5000, 20, correlation = 0.9, sigma = sqrt(2), magnitude = 1)
    run <- race_keeping(lapply(finders, function(find) function() find(problem)), rounds = 1)
    scores <- vapply(run$values, function(path) {
      c(
        f1 = support_f1(hbic_choice(path$beta, problem), problem$support),
        distance = if (is.null(path$lambda)) NA else distance_from_optimum(path, problem)
      )
    }, numeric(2))
    data.frame(method = factor(names(finders), names(finders)), t(scores), ms = 1000 * run$seconds)
  })
  over_draws <- function(values, how) as.vector(tapply(values, runs$method, how))
  ms <- over_draws(runs$ms, stats::median)
  data.frame(
    method = names(finders), f1 = over_draws(runs$f1, mean), ms = ms,
    distance = over_draws(runs$distance, stats::median),
    times_faster_than_cdpsi = ms[names(finders) == "L0Learn CDPSI"] / ms
  )
}

# The least residual sum of squares at each size, after refitting; NA if the path skips the size.
best_at_sizes <- function(path, problem, sizes) {
  beta <- path$beta
  df <- Matrix::colSums(beta != 0)
  vapply(sizes, function(size) {
    rss <- vapply(which(df == size), function(at) {
      sum(stats::lm.fit(cbind(1, problem$x[, which(beta[, at] != 0)]), problem$y)$residuals^2)
    }, numeric(1))
    if (length(rss) > 0) min(rss) else NA
  }, numeric(1))
}

best_subsets <- function(draws = 100, sizes = 1:10) {
  finders <- path_finders(15, "l0")
  ratios <- sapply(seq_len(draws), simplify = "array", function(draw) {
    set.seed(draw)
    problem <- simulate_sparse(100, 30, 8, correlation = 0.8, sigma = 2, magnitude = 1)
    colnames(problem$x) <- paste0("x", 1:30)
    best <- summary(leaps::regsubsets(problem$x, problem$y, nvmax = max(sizes)))$rss
    vapply(finders, function(find) best_at_sizes(find(problem), problem, sizes) / best, best)
  })
  data.frame(
    method = names(finders), sizes_visited = apply(!is.na(ratios), 2, mean),
    exact_when_visited = apply(ratios < 1 + 1e-9, 2, mean, na.rm = TRUE),
    mean_rss_ratio = apply(ratios, 2, mean, na.rm = TRUE)
  )
}

# Paths skip sizes, so all get one fine grid, and are compared at the sizes that all of them visit.
mouse_fits <- function() {
  set.seed(1)
  problem <- mouse_hdl()
  lambda <- updasc(problem$x, problem$y, penalty = "l0", dfmax = 60, nlambda = 1000)$lambda
  paths <- lapply(path_finders(60, "l0", lambda), function(find) find(problem))
  rss <- vapply(paths, best_at_sizes, numeric(60), problem, 1:60)
  stats::na.omit(data.frame(size = 1:60, rss, check.names = FALSE))
}

benchmark <- function() {
  list(swaps = recovery(), subsets = best_subsets(), mouse = mouse_fits())
}
