# find_loci() on summary statistics. The solver proposes variants, on linkage that is shrunk and cut
# into blocks. Either would leave some of a strong signal on its neighbours, so the variants are
# then tested on the panel's own correlations, across the cuts.

loci_of_sumstats <- function(observed, settings, dfmax, kinship, runtime, call) {
  s <- observed$x
  check_combination(
    observed, list(settings), find_loci = TRUE, sumstats_loci = TRUE,
    kinship = !identical(kinship, "auto") && asks_for_kinship(kinship)
  )
  if (is.null(dfmax)) settings$dfmax <- as.integer(min(ncol(s), largest_size(settings)))
  proposed <- propose_variants(observed, replace(settings, "grid", "fixed"), runtime)
  panel <- open_panel(s$panel, runtime)
  on.exit(close_design(panel))
  study <- list(
    s = s, panel = panel, fidelities = sqrt(coverage_of(s)), chromosomes = chromosomes_of(s$panel),
    usable = is.finite(settings$factors %||% rep(1, ncol(s))), nearby = new.env(parent = emptyenv())
  )
  tests <- settle_loci(proposed, study)
  fit <- fit_loci(tests, observed, runtime)
  fit$call <- call
  tests <- tests[order(-abs(tests$statistic)), ]
  scan <- scan_of_sumstats(s)
  linkage <- lapply(tests$column, function(column) {
    near <- nearby_correlations(column, study)
    data.frame(column = near$columns, r2 = near$values^2)
  })
  structure(class = "updasc_loci", list(
    loci = sumstats_loci_table(tests, scan, linkage, study), lambda = fit$lambda, updasc.fit = fit,
    steps = paste0(
      "Fitting the variants together, on the linkage of a panel of ", with_commas(nrow(s$panel)),
      ", gave ", count_of(nrow(tests), "independent signal"), "."
    ),
    scan = scan, linkage = linkage, call = call, format.version = format_version
  ))
}

# Those of the path's last model. It goes down to a z-score of 3.5, or less among few variants.
propose_variants <- function(observed, settings, runtime) {
  s <- observed$x
  last <- min(max(stats::qnorm(0.025 / ncol(s), lower.tail = FALSE) - 0.5, 1.5), 3.5)
  z <- last * 1.25^(max(ceiling(log(max(abs(s$variants$z)) / last + 1, 1.25)), 1):0)
  thresholds <- z * s$sd / sqrt(s$n) / entry_threshold(settings$penalty, 1)
  settings$lambda <- thresholds^(1 / threshold_power(settings$penalty))
  fit <- fit_path(observed, settings, runtime, details = FALSE)
  if (fit$stop.reason == "dfmax") {
    warn("The selected model is the last that `dfmax` allows. A larger one may find more loci.")
  }
  one_model(fit, min(fit$lambda))$columns
}

# The variants within a block's size of `column` on its chromosome, and their correlations with it.
nearby_correlations <- function(column, study) {
  key <- as.character(column)
  if (is.null(study$nearby[[key]])) {
    s <- study$s
    near <- max(column - s$block.size, 1):min(column + s$block.size, ncol(s))
    near <- near[study$chromosomes[near] == study$chromosomes[column]]
    products <- design_cross(study$panel, design_columns(study$panel, column), near)
    deviations <- s$variants$panel.deviation
    study$nearby[[key]] <- list(
      columns = near,
      values = drop(products) / (nrow(s$panel) * deviations[column] * deviations[near])
    )
  }
  study$nearby[[key]]
}

# A row for each of `rows`, and a column for each of the `loci`. Distant pairs have 0.
correlations_with <- function(rows, loci, study) {
  values <- vapply(loci, function(locus) {
    near <- nearby_correlations(locus, study)
    found <- near$values[match(rows, near$columns)] * study$fidelities[rows] *
      study$fidelities[locus]
    replace(replace(found, is.na(found), 0), rows == locus, 1)
  }, numeric(length(rows)))
  matrix(values, length(rows))
}

# The `loci` in sets that are linked beyond what chance gives in the panel.
linked_clusters <- function(loci, study) {
  cluster <- seq_along(loci)
  for (at in seq_along(loci)) {
    near <- nearby_correlations(loci[at], study)
    linked <- which(loci %in% near$columns[near$values^2 > 6 / nrow(study$s$panel)])
    cluster[cluster %in% cluster[linked]] <- cluster[at]
  }
  unname(split(loci, cluster))
}

# The joint fit of one cluster: standardized `effects`, and the `inverse` of its correlations.
fit_cluster <- function(members, study) {
  linkage <- core_correlations(study$panel$pointer, members) * tcrossprod(study$fidelities[members])
  diag(linkage) <- 1 + 1e-10
  inverse <- chol2inv(chol(linkage))
  list(inverse = inverse, effects = drop(inverse %*% study$s$variants$correlation[members]))
}

# For each of the `loci`, 1 / N plus the error that the panel adds to what its neighbours explain.
noise_at <- function(loci, study) {
  s <- study$s
  squares <- s$variants$correlation[loci]^2
  vapply(seq_along(loci), function(at) {
    near <- abs(loci - loci[at]) <= s$block.size &
      study$chromosomes[loci] == study$chromosomes[loci[at]]
    1 / s$n + (sum(squares[near]) - squares[at]) / panel_size(s)
  }, numeric(1))
}

# The joint test of each of the `loci`: its `column`, `cluster`, `effect`, `statistic`, `noise` and
# variance `inflation`.
test_loci <- function(loci, study) {
  clusters <- linked_clusters(sort(loci), study)
  fits <- lapply(clusters, fit_cluster, study)
  tests <- data.frame(
    column = as.integer(unlist(clusters)), cluster = rep(seq_along(clusters), lengths(clusters)),
    effect = as.double(unlist(lapply(fits, `[[`, "effects"))),
    inflation = as.double(unlist(lapply(fits, function(fit) diag(fit$inverse))))
  )
  tests$noise <- noise_at(tests$column, study)
  tests$statistic <- tests$effect / sqrt(tests$noise * tests$inflation)
  tests$q.value <- stats::p.adjust(2 * stats::pnorm(-abs(tests$statistic)), "BH", sum(study$usable))
  tests
}

# Drops the weakest of each cluster until all have q <= 0.05, and lets each give way to the variant
# that does best in its place. As in GCTA's COJO, the others may explain at most 90% of a variant.
settle_loci <- function(loci, study, rounds = 4) {
  for (round in 0:rounds) {
    repeat {
      tests <- test_loci(loci, study)
      failing <- tests[tests$q.value > 0.05 | tests$inflation > 10, ]
      if (nrow(failing) == 0) break
      failing <- failing[order(abs(failing$statistic)), ]
      loci <- setdiff(loci, failing$column[!duplicated(failing$cluster)])
    }
    if (round == rounds) break
    best <- vapply(seq_len(nrow(tests)), function(at) stand_ins(at, tests, study)[1], integer(1))
    moves <- which(best != tests$column)
    moves <- moves[!duplicated(tests$cluster[moves])]
    if (length(moves) == 0) break
    loci <- unique(replace(tests$column, moves, best[moves]))
  }
  tests
}

# The 95% credible set of row `at` of the `tests`, best first, given the rest of its cluster.
stand_ins <- function(at, tests, study) {
  own <- tests$column[at]
  others <- setdiff(tests$column[tests$cluster == tests$cluster[at]], own)
  near <- nearby_correlations(own, study)
  candidates <- union(own, near$columns[abs(near$values) >= 0.2 & study$usable[near$columns]])
  scores <- study$s$variants$correlation[candidates]
  variances <- 1
  if (length(others) > 0) {
    fit <- fit_cluster(others, study)
    links <- correlations_with(candidates, others, study)
    scores <- scores - drop(links %*% fit$effects)
    variances <- 1 - rowSums(links %*% fit$inverse * links)
  }
  is_free <- variances >= 0.1 | candidates == own
  heaviest_set(candidates, is_free * scores^2 / (pmax(variances, 0.1) * tests$noise[at]))
}

# The unpenalized fit of the loci alone, with each cluster as a block.
fit_loci <- function(tests, observed, runtime) {
  is_empty <- nrow(tests) == 0
  s <- take_variants(observed$x, if (is_empty) 1 else tests$column)
  s$variants$block <- if (is_empty) 1 else tests$cluster
  s$shrinkage <- 0
  observed <- sumstats_observations(s, observed$family, list(), observed$weight_type)
  arguments <- updasc_arguments(penalty = "lasso", lambda = is_empty * s$sd, dfmax = ncol(s))
  fit_path(observed, path_settings(arguments, observed), runtime)
}

scan_of_sumstats <- function(s) {
  own <- s$variants
  errors <- ifelse(is.na(own$std.error), 1 / (own$panel.deviation * sqrt(own$n)), own$std.error)
  tests <- test_table(own$z * errors, errors)
  tests[c("n", "frequency")] <- list(
    own$n, ifelse(is.na(own$frequency), own$panel.frequency, own$frequency)
  )
  new_scan(tests, s$panel)
}

sumstats_loci_table <- function(tests, scan, linkage, study) {
  s <- study$s
  own <- scan[tests$column, ]
  scale <- s$sd / s$variants$deviation[tests$column]
  copies <- function(near, column) {
    paste(scan$variant[setdiff(near$column[near$r2 > 1 - 1e-10], column)], collapse = ", ")
  }
  table <- data.frame(
    variable = own$variant, own[c("chromosome", "position", "allele", "frequency")],
    estimate = scale * tests$effect, standardized = s$sd * tests$effect,
    proxies = as.character(Map(copies, linkage, tests$column)),
    std.error = scale * tests$effect / tests$statistic, statistic = tests$statistic,
    p.value = 2 * stats::pnorm(-abs(tests$statistic)), q.value = tests$q.value, row.names = NULL
  )
  table$credible.set <- as_sets(lapply(seq_len(nrow(tests)), function(at) {
    scan$variant[stand_ins(at, tests, study)]
  }))
  table$stands.out <- rep(TRUE, nrow(table))
  table
}
