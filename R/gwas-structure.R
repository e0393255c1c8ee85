# Relatedness and ancestry: what `kinship = "auto"` adds, and what is left over.

# `observed` with what `kinship = "auto"` adds, if its samples are related or structured.
add_needed_structure <- function(observed, may_mix, runtime) {
  g <- genotypes_of(observed$x)[which(observed$weights > 0), ]
  if (is.null(g) || anyDuplicated(g$rows) || !shows_structure(g, runtime)) {
    return(observed)
  }
  observed <- add_asked_structure(observed, "auto", may_mix, runtime)
  used <- c(
    if (!is.null(observed$added)) "principal components",
    if (!is.null(observed$kinship)) "a kinship"
  )
  if (length(used) > 0) {
    message(
      "The samples are related or structured, so the scan uses ", paste(used, collapse = " and "),
      ". `kinship = FALSE` gives the plain scan."
    )
  }
  observed
}

# Judged on part of a large study. A single chromosome is cut in the middle.
shows_structure <- function(g, runtime) {
  g <- without_chromosomes(g, c("X", "Y", "MT"))
  if (ncol(g) < 30 || nrow(g) < 10) {
    return(FALSE)
  }
  rows <- evenly(seq_len(nrow(g)), min(max(nrow(g) / 10, 500), 5000))
  g <- g[rows, evenly(seq_len(ncol(g)), 5000)]
  is_odd <- is_on_odd_chromosome(g)
  halves_agree(g, if (all(is_odd)) seq_along(is_odd) <= ncol(g) / 2 else is_odd, runtime)
}

# `observed` with what the `kinship` argument of find_loci() or marginal_scan() asks for. Unless it
# `may_mix`, "auto" adds no random effect.
add_asked_structure <- function(observed, kinship, may_mix, runtime) {
  if (!is.character(kinship)) {
    return(add_kinship(observed, kinship, runtime))
  }
  check_choice(kinship, "kinship", "auto")
  rows <- which(observed$weights > 0)
  g <- check_allele_counts(check_genotypes(observed$x, "x")[rows, ], "`g`")
  variants <- unlinked_variants(g, runtime)
  has_mixed_model <- !is.null(family_entry(observed$family)$linearize) &&
    observed$weight_type == "precision" && may_mix
  is_small <- length(rows) <= capacity$automatic_kinship
  if (has_mixed_model && is_small) {
    if (tells_relatedness(g, length(variants), runtime)) {
      observed <- add_kinship(observed, TRUE, runtime)
      observed$kinship$optional <- TRUE
    } else {
      observed$structure <-
        "The few unlinked variants show no relatedness, so there is no kinship."
    }
    return(observed)
  }
  # On few variants, components would explain the loci themselves.
  if (length(variants) < 1000) {
    observed$structure <- "There are too few unlinked variants to tell ancestry or relatedness."
    return(observed)
  }
  thinned <- evenly(variants, 20000)
  components <- leading_components(g[, thinned], min(10, ceiling(length(rows) / 20)), runtime)
  added <- matrix(0, nrow(observed$x), ncol(components), dimnames = dimnames(components))
  added[rows, ] <- components
  # Sex stays last, where predict() puts it.
  given <- seq_len(ncol(observed$covariates) - !is.null(observed$sex))
  observed$covariates <- cbind(observed$covariates[, given, drop = FALSE], added, observed$sex)
  observed$added <- list(covariates = added, given = observed$given[["covariates"]])
  observed$structure <- paste0(
    "Added ", count_of(ncol(added), "principal component"), " of ",
    count_of(length(thinned), "unlinked variant"), " as covariates."
  )
  observed$given[["covariates"]] <- TRUE
  observed$has_background <- has_mixed_model && family_entry(observed$family)$is_linear &&
    length(unique(chromosomes_of(g))) > 1
  if (has_mixed_model) add_relatives(observed, g[, thinned], components, runtime) else observed
}

add_relatives <- function(observed, g, components, runtime) {
  sampled <- evenly(seq_len(nrow(g)), 500)
  chance <- genetic_relationships(g, sampled, runtime)
  cutoff <- max(0.05, signif(5 * stats::mad(chance[lower.tri(chance)]), 2))
  kinship <- genetic_relationships(g, seq_len(nrow(g)), runtime, cutoff, components)
  pairs <- length(kinship@x) - nrow(g)
  observed$structure <- c(
    observed$structure,
    paste0("Found ", count_of(pairs, "pair"), " related by ", cutoff, " or more.")
  )
  if (pairs > 0) observed$kinship <- list(matrix = kinship, from_x = FALSE, optional = TRUE)
  observed
}

# A kinship of a region, a panel or a cross is little but the variants under test, and explains
# their effects away. So one of few `unlinked` variants is used only if it measures something beyond
# them: if pairs that are alike on half of the chromosomes are alike on the other half too.
tells_relatedness <- function(g, unlinked, runtime) {
  if (unlinked >= 200 || ncol(g) < 30) {
    return(unlinked >= 200)
  }
  g <- without_chromosomes(g, c("X", "Y", "MT"))
  is_odd <- is_on_odd_chromosome(g)
  if (all(is_odd)) {
    return(unlinked >= 100)
  }
  halves_agree(g[seq_len(min(nrow(g), 2000)), ], is_odd, runtime)
}

is_on_odd_chromosome <- function(g) match(chromosomes_of(g), unique(chromosomes_of(g))) %% 2 == 1

# Whether pairs that are alike on the `first` variants are alike on the others, beyond chance.
halves_agree <- function(g, first, runtime) {
  halves <- lapply(list(first, !first), function(half) {
    design <- open_unweighted(g[, half], seq_len(nrow(g)), runtime)
    on.exit(close_design(design))
    if (all(core_moments(design$pointer, NULL)$deviation == 0)) return(0)
    pairs <- genetic_relationships(g[, half], seq_len(nrow(g)), runtime)
    pairs <- pairs[lower.tri(pairs)]
    pairs - mean(pairs)
  })
  products <- halves[[1]] * halves[[2]]
  sum(products) > 4 * sqrt(sum(products^2))
}

# A polygenic trait gives a mean chi-square of 1 + n h l / M, where l is the mean sum of a variant's
# r^2 with its neighbours (Bulik-Sullivan et al., 2015). The heritability h is at most 1, and the
# median of M / l independent tests has a relative deviation of 2.33 / sqrt(M / l).
warn_if_confounded <- function(scan, observed, runtime) {
  inflation <- attr(scan, "inflation")
  tested <- which(!is.na(scan$p.value))
  if (!has_genotypes(observed$x) || !isTRUE(inflation > 1.1) || length(tested) < 100) {
    return(invisible())
  }
  rows <- which(observed$weights > 0)
  independent <- length(tested) / mean_linkage(genotypes_of(observed$x), rows, tested, runtime)
  most <- 1 + length(rows) / independent
  if (isTRUE(inflation > most * (1 + 3 * 2.33 / sqrt(independent)))) {
    warn(
      sprintf("The inflation factor is %.2f, ", inflation),
      sprintf("and polygenicity explains %.2f at most. ", most),
      "Ancestry, relatedness or batches may be giving false hits: see `kinship` and `covariates`.",
      if (observed$weight_type == "precision" && stats::sd(observed$weights[rows]) > 0) {
        " So may `weights` that are not precisions: see `weight.type`."
      }
    )
  }
}

# That l, from 30 of the `tested` variants. What distant variants share is no linkage.
mean_linkage <- function(g, rows, tested, runtime) {
  rows <- evenly(rows, 2000)
  design <- open_unweighted(g, rows, runtime)
  on.exit(close_design(design))
  sums <- vapply(evenly(tested, 30), function(column) {
    near <- intersect(variants_near(g, column, unplaced = FALSE), tested)
    far <- setdiff(tested, near)
    if (length(far) == 0) return(NA_real_)
    r2 <- squared_correlations(design, 1 / length(rows), column, c(near, evenly(far, 500)))
    is_near <- seq_along(r2) <= length(near)
    sum(r2[is_near] - mean(r2[!is_near], na.rm = TRUE), na.rm = TRUE)
  }, numeric(1))
  max(mean(sums, na.rm = TRUE), 1)
}
