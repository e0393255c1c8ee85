# Finding the rows of summary statistics among the variants of a panel.

# Of a piece of the table: how many `rows` it has, how many are of `other` tests, and as
# standard_statistics() those whose ID or position is among the panel's `variants`.
rows_near_panel <- function(rows, layout, place, variants) {
  numbers <- function(role) {
    statistic_numbers(rows[[role]], layout$header[layout$at[role]], rows$line, place)
  }
  if (!is.null(rows$position)) rows$position <- numbers("position")
  if (!is.null(rows$variant) && (is.null(rows$position) || is.null(rows$chromosome))) {
    rows[c("chromosome", "position")] <- sites_in_names(rows$variant)
  }
  is_test <- if (is.null(rows$test)) TRUE else toupper(rows$test) %in% additive_tests
  is_near <- rows$position %in% variants$position[variants$position > 0]
  if (!is.null(rows$variant)) {
    is_near <- is_near | data.table::chmatch(rows$variant, variants$id, 0L) > 0
  }
  counts <- list(rows = length(is_near), other = sum(!is_test))
  rows <- lapply(rows, `[`, is_test & is_near)
  for (role in setdiff(names(rows), c(text_roles, "line"))) rows[[role]] <- numbers(role)
  c(counts, list(table = standard_statistics(rows, layout, place)))
}

# REGENIE adds to the name of a conditional test.
additive_tests <- c("ADD", "ADD-CONDTL")

# Names such as 1:12345:A:G, which a meta-analysis often has in place of positions.
sites_in_names <- function(names) {
  pattern <- "^(?:chr)?([0-9]{1,2}|X|Y|MT?)[:_]([0-9]+)(?:[:_].*)?$"
  sited <- grep(pattern, names, ignore.case = TRUE, perl = TRUE)
  part <- function(which) {
    found <- sub(pattern, which, names[sited], ignore.case = TRUE, perl = TRUE)
    replace(rep(NA_character_, length(names)), sited, found)
  }
  list(part("\\1"), as.numeric(part("\\2")))
}

# PLINK 1.9's regressions name one allele. The other is the panel's, on the strand of the first.
other_alleles_in <- function(panel, table) {
  at <- panel$columns[match(table$variant, panel$variants$id[panel$columns], incomparables = ".")]
  offered <- toupper(cbind(panel$variants$a1[at], panel$variants$a2[at]))
  offered <- cbind(offered, matrix(reverse_complement(offered), ncol = 2))
  matches <- !is.na(offered) & offered == table$allele
  offered[cbind(seq_along(at), c(2, 1, 4, 3)[max.col(matches, "first")])]
}

# `table` with each row's `column` of the panel, and its `z` and `frequency` for the panel's A1. A
# row that cannot be used has the `check` that it failed. `moved` says that the builds differ.
match_to_panel <- function(table, panel) {
  variants <- list2DF(lapply(panel$variants, `[`, panel$columns))
  variants[c("a1", "a2")] <- lapply(variants[c("a1", "a2")], toupper)
  labels <- unique(table$chromosome[!is.na(table$chromosome)])
  if (length(labels) > 0) {
    standard <- suppressMessages(standard_chromosomes(labels, panel$species))
    table$chromosome <- standard[match(table$chromosome, labels)]
  }
  ids <- replace(variants$id, variants$id == ".", NA)
  found <- match_alleles(table, variants, table$variant, ids)
  named <- which(!is.na(found$column) & table$position > 0 & variants$position[found$column] > 0)
  moved <- 2 * sum(table$position[named] != variants$position[found$column[named]]) > length(named)
  left <- which(is.na(found$column) & table$position > 0)
  if (!moved && length(left) > 0) {
    chromosomes <- unique(variants$chromosome)
    site <- function(own) {
      replace(match(own$chromosome, chromosomes) * 2^32 + own$position, own$position <= 0, NA)
    }
    by_site <- match_alleles(table[left, ], variants, site(table[left, ]), site(variants))
    by_site$is_known <- by_site$is_known | found$is_known[left]
    found[left, ] <- by_site
  }
  table$column <- found$column
  table$z <- ifelse(found$swapped, -table$z, table$z)
  table$frequency <- ifelse(found$swapped, 1 - table$frequency, table$frequency)
  # An A/T or C/G variant on the other strand looks like one with its alleles swapped.
  strands_differ <- sum(found$other_strand) > 0.002 * sum(!is.na(found$column))
  table$check <- first_failed(list(
    absent = !found$is_known, alleles = is.na(found$column), statistic = !is.finite(table$z),
    strand = strands_differ & table$allele == reverse_complement(table$other.allele)
  ))
  table$check <- check_repeats(table)
  list(table = table, moved = moved)
}

reverse_complement <- function(alleles) replace(complement(alleles), nchar(alleles) != 1, "")

# For each row, the name of the first of the `tests` that is TRUE, or NA.
first_failed <- function(tests) {
  failed <- rep(NA_character_, max(lengths(tests)))
  for (name in rev(names(tests))) failed[which(tests[[name]])] <- name
  failed
}

# For each row of `table`: whether its key `is_known` among the `offered` ones, the `column` that
# also has its alleles, and whether those are `swapped` or on the `other_strand`.
match_alleles <- function(table, variants, keys, offered) {
  first <- match(keys, offered, incomparables = NA)
  alleles <- unique(c(variants$a1, variants$a2))
  pairs <- function(a1, a2) match(a1, alleles) * (length(alleles) + 1) + match(a2, alleles)
  offered_pairs <- pairs(variants$a1, variants$a2)
  kinds <- unique(offered_pairs)
  code <- function(key, pair) key * (length(kinds) + 1) + match(pair, kinds)
  codes <- code(match(offered, offered, incomparables = NA), offered_pairs)
  none <- logical(nrow(table))
  found <- data.frame(
    is_known = !is.na(first), column = none + NA_integer_, swapped = none, other_strand = none
  )
  for (other_strand in c(FALSE, TRUE)) {
    for (swapped in c(FALSE, TRUE)) {
      left <- which(found$is_known & is.na(found$column))
      own <- list(table$allele[left], table$other.allele[left])[if (swapped) 2:1 else 1:2]
      if (other_strand) own <- lapply(own, reverse_complement)
      column <- match(code(first[left], pairs(own[[1]], own[[2]])), codes, incomparables = NA)
      hits <- left[!is.na(column)]
      found$column[left] <- column
      found$swapped[hits] <- swapped
      found$other_strand[hits] <- other_strand
    }
  }
  found
}

# Of rows that agree on one variant the first is kept. Of rows that disagree none can be trusted.
check_repeats <- function(table) {
  usable <- which(is.na(table$check))
  columns <- table$column[usable]
  z <- table$z[usable]
  disputed <- columns[abs(z - z[match(columns, columns)]) > 1e-3]
  replace(table$check, usable[duplicated(columns) | columns %in% disputed], "repeated")
}
