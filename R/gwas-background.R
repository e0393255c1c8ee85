# In a large study, what the other chromosomes predict of a trait is taken out before a variant is
# tested. That removes noise, as in BOLT-LMM (Loh et al., 2015).
#
# The prediction is average_models() on those chromosomes alone. To subtract one chromosome's part
# from a fit to all would not do: the others have adapted to it, and its tests would be inflated.
# Cases have no background: theirs predicts so little that chi-squares gain about 2%.

# Chromosomes are left out in this many folds of about equal size, each for so many sweeps. The
# tests are valid however far the sampler got.
background_plan <- list(folds = 5, sweeps = 40)

# For each of the `traits`, which share the passes: the `fold` of each variant, and for each fold a
# column of `predictions` for the rows of `x`. NULL unless add_asked_structure() chose this.
polygenic_background <- function(traits, runtime) {
  if (!isTRUE(traits[[1]]$has_background)) {
    return(NULL)
  }
  g <- genotypes_of(traits[[1]]$x)
  names(traits) <- seq_along(traits)
  fold <- chromosome_folds(chromosomes_of(g), background_plan$folds)
  plan <- list(
    chains = 1L, tolerance = 0.02, max_sweeps = background_plan$sweeps, trace = FALSE,
    runtime = runtime
  )
  predictions <- lapply(seq_len(max(fold)), function(left_out) {
    others <- g[, fold != left_out]
    own <- lapply(traits, function(observed) replace(observed, "x", list(others)))
    seeds <- matrix(left_out, 1, length(own), dimnames = list(NULL, names(own)))
    state <- list2env(list(seeds = seeds, runs = list(), interrupted = FALSE), parent = emptyenv())
    beliefs <- check_beliefs(others, NULL, NULL, NULL)
    results <- list()
    for (members in groups_of_traits(own)) {
      results <- c(results, average_group(own[members], beliefs, plan, state))
      if (state$interrupted) abort("Interrupted.")
    }
    effects <- vapply(results[names(own)], `[[`, numeric(ncol(others)), "beta")
    design <- open_unweighted(others, seq_len(nrow(g)), runtime)
    on.exit(close_design(design))
    design_combine(design, seq_len(ncol(others)), matrix(effects, ncol(others)))
  })
  lapply(seq_along(traits), function(k) {
    list(fold = fold, predictions = vapply(predictions, function(own) own[, k], numeric(nrow(g))))
  })
}

# The largest chromosomes first, each to the fold that has least.
chromosome_folds <- function(chromosomes, count) {
  sizes <- sort(table(chromosomes), decreasing = TRUE)
  loads <- numeric(min(count, length(sizes)))
  folds <- integer(length(sizes))
  for (at in seq_along(sizes)) {
    folds[at] <- which.min(loads)
    loads[folds[at]] <- loads[folds[at]] + sizes[at]
  }
  folds[match(chromosomes, names(sizes))]
}

background_tests <- function(observed, background, runtime) {
  folds <- split(seq_along(background$fold), background$fold)
  tables <- lapply(folds, function(columns) {
    own <- beyond_background(observed, background, columns[1])
    own$x <- genotypes_of(observed$x)[, columns]
    mixed <- null_mixed_model(own, runtime)
    tests <- column_tests(own, runtime, if (isTRUE(mixed$heritability > 0)) mixed, FALSE)
    scaled <- c("estimate", "std.error")
    replace(tests, scaled, tests[scaled] * residual_gain(observed, own, runtime))
  })
  do.call(rbind, unname(tables))[order(unlist(folds)), ]
}

# As select_loci(), with each fold's variants selected on its own residual. Those that pass over the
# whole genome are then fitted together, to the trait itself.
select_beyond <- function(observed, settings, runtime, background) {
  factors <- settings$factors %||% rep(1, ncol(observed$x))
  folds <- split(seq_along(factors), background$fold)
  folds <- Filter(function(columns) any(factors[columns] > 0 & factors[columns] < Inf), folds)
  found <- lapply(folds, function(columns) {
    own <- beyond_background(observed, background, columns[1])
    own$x <- observed$x[, columns]
    settings$factors <- factors[columns]
    settings$dfmax <- min(settings$dfmax, length(columns))
    if (!is.null(settings$limits)) settings$limits <- lapply(settings$limits, `[`, columns)
    found <- select_in_fold(own, settings, runtime)
    replace(found, "columns", list(columns[found$columns]))
  })
  part <- function(name) unlist(lapply(found, `[[`, name), use.names = FALSE)
  candidates <- sum(part("candidates"))
  is_searched <- factors[part("columns")] > 0
  tests <- list(p.value = part("p")[is_searched])
  tests$q.value <- stats::p.adjust(tests$p.value, "BH", candidates)
  is_kept <- !is.na(tests$p.value) & !falls_short(tests, observed$threshold)
  kept <- c(part("columns")[is_searched][is_kept], which(factors == 0))
  alone <- list(
    factors = replace(factors, setdiff(seq_along(factors), kept), Inf), lambda = 0, grid = "fixed",
    swaps = FALSE, dfmax = max(length(kept), 1L)
  )
  fit <- fit_path(observed, replace(settings, names(alone), alone), runtime)
  fit$added$background <- c(background, list(factors = settings$factors, candidates = candidates))
  steps <- c(
    observed$structure, describe_kinship(observed, fit),
    "Each variant was selected and tested on what the other chromosomes do not predict."
  )
  c(
    discover_beyond(fit, chosen_model(fit, 0), observed, runtime),
    list(fit = fit, lambda = 0, steps = steps)
  )
}

# The selected `columns`, their joint `p`-values, and the number of `candidates`. Swaps would be
# most of the cost of the path, so only its chosen model gets them.
select_in_fold <- function(observed, settings, runtime) {
  problem <- open_problem(observed, replace(settings, "swaps", FALSE), runtime)
  on.exit(close_problem(problem))
  path <- significant_path(problem)
  fit <- path$fit
  warn_about_path(fit)
  chosen <- chosen_model(fit, path$lambda)
  if (uses_swaps(settings) && length(chosen$columns) > 0) {
    last <- list(
      lambda = path$lambda, start = chosen[c("columns", "values")], swaps = TRUE, grid = "fixed",
      dfmax = as.integer(min(2 * max(fit$df) + 10, ncol(observed$x), capacity$gram_size))
    )
    swapped <- solve_path(problem, replace(fit$settings, names(last), last))
    fit <- finish_fit(swapped, problem, FALSE)
    chosen <- chosen_model(fit, path$lambda)
  }
  p <- test_selected(fit, chosen, problem)$table$p.value
  list(columns = chosen$columns, p = p, candidates = fit$candidates)
}
