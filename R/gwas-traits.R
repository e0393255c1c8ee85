# marginal_scan() of several traits.

# A matrix can also be one response: survival times, or counts of successes and failures.
has_several_traits <- function(y, x, family) {
  columns <- NCOL(without_sample_ids(y, x, "y"))
  entry <- family_entry(family)
  is_counted <- (entry$has_cases || entry$is_object) && !(is.data.frame(y) && is_two_valued(y, x))
  !entry$has_times && !entry$has_responses && columns > if (is_counted) 2 else 1
}

is_two_valued <- function(y, x) {
  columns <- without_sample_ids(y, x, "y")
  all(vapply(columns, function(column) length(unique(stats::na.omit(column))) <= 2, logical(1)))
}

# A scan for each of the `traits`. Those with the same samples share their kinship and their passes.
scan_traits <- function(traits, kinship, runtime, wald) {
  rows <- lapply(traits, function(observed) observed$weights > 0)
  scans <- list()
  for (members in split(names(traits), match(rows, rows))) {
    first <- add_asked_structure(traits[[members[1]]], kinship, TRUE, runtime)
    shared <- intersect(c("kinship", "covariates", "has_background"), names(first))
    group <- lapply(traits[members], replace, shared, first[shared])
    backgrounds <- polygenic_background(group, runtime)
    is_plain <- is.null(first$kinship) && is.null(backgrounds) && length(group) > 1 &&
      family_entry(first$family)$is_linear && !inherits(first$x, "updasc_distributed")
    tables <- if (is_plain) linear_tests(group, runtime, dropped = TRUE)
    scans[members] <- lapply(seq_along(group), function(k) {
      scan <- if (is_plain) {
        new_scan(tables[[k]], first$x)
      } else {
        own <- group[[k]]
        in_trait(own$trait, scan_observations(own, runtime, NULL, wald, backgrounds[[k]]))
      }
      warn_if_confounded(scan, group[[k]], runtime)
      scan
    })
  }
  scans[names(traits)]
}
