# In a large study, what the other chromosomes predict of a trait is taken out before a variant is
# tested. That removes noise, as in BOLT-LMM (Loh et al., 2015).
#
# The prediction is average_models() on those chromosomes alone. To subtract one chromosome's part
# from a fit to all would not do: the others have adapted to it, and its tests would be inflated.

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

# `observed` with the prediction for the fold of `column` in its offset.
beyond_background <- function(observed, background, column) {
  observed$offset <- observed$offset + background$predictions[, background$fold[column]]
  observed
}

# The residual is r = s V^-1 y, for noise of variance s, so an effect shows in it shrunk by
# s tr(V^-1) / n. As y'V^-1 y is about n, that factor is r'r / y'r.
background_tests <- function(observed, background, runtime) {
  residual_of <- function(observed) {
    model <- prepare_model(observed, TRUE)
    null_model(model, runtime)$residual / sqrt(model$row_weights)
  }
  y <- residual_of(observed)
  folds <- split(seq_along(background$fold), background$fold)
  tables <- lapply(folds, function(columns) {
    own <- beyond_background(observed, background, columns[1])
    own$x <- genotypes_of(observed$x)[, columns]
    r <- residual_of(own)
    mixed <- null_mixed_model(own, runtime)
    tests <- column_tests(own, runtime, if (isTRUE(mixed$heritability > 0)) mixed, FALSE)
    tests[c("estimate", "std.error")] <- tests[c("estimate", "std.error")] * sum(y * r) / sum(r^2)
    tests
  })
  do.call(rbind, unname(tables))[order(unlist(folds)), ]
}
