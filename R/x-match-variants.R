# Finding a fit's variants in other genotypes.

# The `columns` of `g` that hold the `wanted` variants, NA where none can be trusted to, and whether
# each is `flipped`. `fitted_names` are those of all the fit's columns.
match_variants <- function(wanted, g, fitted_names) {
  offered <- list2DF(lapply(g$variants, `[`, g$columns))
  by_id <- candidate_pairs(wanted, offered, replace(wanted$id, wanted$id == ".", NA), offered$id)
  # An ID that was not unique says which site only together with the position.
  by_id <- by_id[by_id$same_site | wanted$name[by_id$wanted] == wanted$id[by_id$wanted], ]
  found <- best_pairs(by_id, nrow(wanted))

  # If IDs show that positions have moved, as between genome builds, positions prove nothing.
  moved <- 2 * sum(!found$same_site, na.rm = TRUE) > sum(!is.na(found$same_site))
  lost <- is.na(found$offered) & (wanted$id == "." | wanted$position > 0 & !moved)
  by_site <- by_id[0, ]
  if (any(lost)) {
    # A variant that the fit knows by its own name is not another one.
    near <- which(offered$position %in% wanted$position[lost])
    near <- near[offered$id[near] == "." | !offered$name[near] %in% fitted_names]
    sites <- replace(rep(NA, nrow(offered)), near, variant_site(offered[near, ]))
    by_site <- candidate_pairs(wanted, offered, replace(variant_site(wanted), !lost, NA), sites)
    found[lost, ] <- best_pairs(by_site, nrow(wanted))[lost, ]
  }

  strands_differ <- any(rbind(by_id, by_site)$other_strand[
    is.na(found$offered[c(by_id$wanted, by_site$wanted)])
  ])
  ambiguous <- !is.na(found$offered) & found$same & found$swapped |
    doubtful_strand(wanted, found, g, strands_differ)
  columns <- replace(found$offered, ambiguous, NA)
  flipped <- !is.na(columns) & found$swapped
  report_matches(
    wanted$name, columns, flipped, ambiguous, sum(lost & wanted$id != "." & !is.na(columns))
  )
  list(columns = columns, flipped = flipped)
}

# All pairs of a `wanted` and an `offered` variant with equal keys, and how their alleles compare.
candidate_pairs <- function(wanted, offered, wanted_keys, offered_keys) {
  distinct <- unique(wanted_keys[!is.na(wanted_keys)])
  found <- split(seq_along(offered_keys), factor(offered_keys, distinct))
  found <- found[match(wanted_keys, distinct)]
  pairs <- data.frame(
    wanted = rep(seq_along(wanted_keys), lengths(found)),
    offered = as.integer(unlist(found, use.names = FALSE))
  )
  ours <- wanted[pairs$wanted, ]
  theirs <- offered[pairs$offered, ]
  # Letter case is ignored, unless it is all that tells the two alleles apart.
  cased <- toupper(ours$a1) == toupper(ours$a2)
  # PLINK writes 0 for the allele that a monomorphic variant never shows.
  is <- function(their, our) {
    their == our | !cased & toupper(their) == toupper(our) | their %in% c("0", ".")
  }
  are <- function(a1, a2) is(theirs$a1, a1) & is(theirs$a2, a2)
  cbind(pairs,
    same = are(ours$a1, ours$a2), swapped = are(ours$a2, ours$a1),
    other_strand = are(complement(ours$a1), complement(ours$a2)) |
      are(complement(ours$a2), complement(ours$a1)),
    same_site = variant_site(ours) == variant_site(theirs), same_name = ours$name == theirs$name
  )
}

complement <- function(alleles) chartr("ACGTacgt", "TGCAtgca", alleles)

# A row for each of `count` wanted variants: its best pair whose alleles agree, or NA.
best_pairs <- function(pairs, count) {
  pairs <- pairs[pairs$same | pairs$swapped, ]
  pairs <- pairs[order(!pairs$same_site, !pairs$same_name, !pairs$same), ]
  pairs[match(seq_len(count), pairs$wanted), ]
}

# An A/T or C/G variant reads the same on the other strand with its alleles swapped. Its letters are
# trusted unless other variants show another strand, or its frequency is plainly the mirror image.
doubtful_strand <- function(wanted, found, g, strands_differ) {
  palindromic <- !is.na(found$offered) & toupper(wanted$a1) %in% c("A", "C", "G", "T") &
    toupper(complement(wanted$a1)) == toupper(wanted$a2)
  if (strands_differ || !any(palindromic)) {
    return(palindromic)
  }
  counts <- code_counts(g, !duplicated(g$rows), found$offered[palindromic])
  called <- colSums(counts[-2, , drop = FALSE])
  excess <- (counts[1, ] - counts[4, ]) / (2 * called) * ifelse(found$swapped[palindromic], -1, 1)
  fitted <- wanted$frequency[palindromic] - 0.5
  mirrored <- called >= 50 & excess * fitted < 0 & pmin(abs(excess), abs(fitted)) > 0.1
  replace(palindromic, palindromic, mirrored)
}

report_matches <- function(names, columns, flipped, ambiguous, by_position) {
  absent <- is.na(columns) & !ambiguous
  if (length(columns) > 0 && all(is.na(columns))) {
    abort(
      "`newx` has none of the model's ", count_of(length(names), "variant"),
      ", by ID or position with unambiguous alleles."
    )
  }
  if (anyNA(columns) || any(flipped) || by_position > 0) {
    message(
      "Of the model's ", count_of(length(names), "variant"), ": ",
      sum(!is.na(columns) & !flipped), " matched, ", sum(flipped), " flipped, ", sum(ambiguous),
      " ambiguous, ", sum(absent), " missing.",
      if (by_position > 0) paste0(" ", by_position, " had another ID, and went by position."),
      if (any(flipped)) " Flipping counts the other allele."
    )
  }
  left_out <- function(which, why) {
    if (any(which)) {
      warn(
        sum(which), " of the model's ", count_of(length(names), "variant"), why,
        ", and taken at the fitted mean: ", quoted(names[which]), "."
      )
    }
  }
  left_out(absent, " missing from `newx`, or there with other alleles or on the other strand")
  left_out(ambiguous, " ambiguous in `newx`, where either allele could be the counted one")
}
