# The quality of the minima on correlated columns, beside L0Learn and abess.

path_finders <- function(cap, nonconvex = c("l0", "mcp", "scad"), nlambda = 100) {
  ours <- function(penalty, swaps) {
    force(penalty)
    force(swaps)
    function(problem) {
      updasc(
        problem$x, problem$y, penalty = penalty, swaps = swaps, dfmax = cap, nlambda = nlambda
      )$beta
    }
  }
  l0learn <- function(algorithm) {
    function(problem) {
      L0Learn::L0Learn.fit(problem$x, problem$y, algorithm = algorithm, maxSuppSize = cap)$beta[[1]]
    }
  }
  c(
    stats::setNames(lapply(nonconvex, ours, FALSE), nonconvex),
    stats::setNames(lapply(nonconvex, ours, TRUE), paste(nonconvex, "with swaps")),
    "L0Learn CD" = l0learn("CD"), "L0Learn CDPSI" = l0learn("CDPSI"),
    abess = function(problem) {
      abess::abess(problem$x, problem$y, support.size = 0:cap, num.threads = 1)$beta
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
    scores <- vapply(run$values, function(beta) {
      support_f1(hbic_choice(beta, problem), problem$support)
    }, numeric(1))
    data.frame(
      method = factor(names(finders), names(finders)), f1 = scores, ms = 1000 * run$seconds
    )
  })
  ms <- tapply(runs$ms, runs$method, stats::median)
  data.frame(
    method = names(finders), f1 = as.vector(tapply(runs$f1, runs$method, mean)), ms = as.vector(ms),
    times_faster_than_cdpsi = as.vector(ms[["L0Learn CDPSI"]] / ms)
  )
}

# The least residual sum of squares at each size, after refitting; NA if the path skips the size.
best_at_sizes <- function(beta, problem, sizes) {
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

# Paths skip sizes, so methods are compared at the sizes that all of them visit.
mouse_fits <- function() {
  set.seed(1)
  problem <- mouse_hdl()
  paths <- lapply(path_finders(60, "l0", nlambda = 1000), function(find) find(problem))
  rss <- vapply(paths, best_at_sizes, numeric(60), problem, 1:60)
  stats::na.omit(data.frame(size = 1:60, rss, check.names = FALSE))
}

benchmark <- function() {
  list(swaps = recovery(), subsets = best_subsets(), mouse = mouse_fits())
}
