# Finding the rows of summary statistics among the variants of a panel.

# The `table` of the rows that are of use, with the result of match_to_panel(), the table's `layout`
# and the `counts` of rows that it lacks.
matched_statistics <- function(file, panel, columns, n) {
  if (inherits(file, "updasc_loci")) file <- file$scan
  source <- if (is.data.frame(file)) "`file`" else paste0("'", file, "'")
  read <- rows_near_panel(file, panel, columns)
  if (read$rows == 0) abort(source, " has no rows of data.")
  rows <- read$table
  judge_tests(read$tests, panel, source)
  sizes <- if (is.null(n)) row_sizes(rows, read$layout$n) else rep(n, nrow(rows))
  if (any(rows$is_near) && !any(sizes >= 10, na.rm = TRUE)) {
    abort(source, " does not have the size of the study. Give it as `n`.")
  }
  if (any(rows$frequency < 0 | rows$frequency > 1, na.rm = TRUE)) {
    abort(source, " has frequencies that are not between 0 and 1.")
  }
  table <- c(row_statistics(rows, replace(sizes, sizes < 10, NA)), list(n = sizes))
  judge_statistics(take_each(table[c("z", "disputed", "is_coarse")], rows$is_near), source)
  found <- c(match_to_panel(table, rows, panel, read$layout), list(
    layout = read$layout, source = source,
    counts = c(test = read$other, absent = read$rows - read$other - nrow(rows))
  ))
  judge_matches(found, read$rows - read$other, ncol(panel), source)
  found
}

# As rows_of_use(), for the whole table, with its `layout`.
rows_near_panel <- function(file, panel, columns) {
  variants <- take_each(panel$variants[c("id", "name", "position")], panel$columns)
  variants <- list(
    ids = c(variants$name, variants$id[variants$id != variants$name & variants$id != "."]),
    positions = c(-Inf, sort(variants$position[variants$position > 0]))
  )
  take <- function(rows, layout) rows_of_use(rows, layout, variants)
  read <- if (is.data.frame(file)) {
    read_sumstats_frame(with_effective_size(file), columns, take)
  } else {
    read_sumstats_file(check_string(file, "file"), columns, take)
  }
  part <- function(name) lapply(read$pieces, `[[`, name)
  list(
    table = data.table::setDF(data.table::rbindlist(part("table"), fill = TRUE)),
    rows = sum(as.double(part("rows"))), other = sum(as.double(part("other"))),
    tests = unique(unlist(part("tests"))), layout = read$layout
  )
}

# The `table` of statistics, with each row's `variant`, its `column` of the panel, and its `z`,
# `estimate` and `frequency` for the panel's A1. A row that cannot be used has the `check` that it
# failed. `moved` says that the builds differ.
match_to_panel <- function(table, rows, panel, layout) {
  given <- function(role, none = NA_character_) rows[[role]] %||% rep(none, nrow(rows))
  wanted <- list(
    id = given("variant"), chromosome = panel_chromosomes(given("chromosome"), panel, layout),
    position = given("position", NA_real_), a1 = rows$allele, a2 = given("other.allele"),
    reference = given("reference"), frequency = given("frequency", NA_real_)
  )
  found <- locate_variants(wanted, panel)
  if (found$swapped && sum(found$mirrored) >= max(10, 0.1 * sum(!is.na(found$columns)))) {
    abort(
      "For ", as_percent(mean(found$mirrored[!is.na(found$columns)])), " of the variants, the ",
      "frequency is that of the panel's other allele. Check in `columns` which allele the effect ",
      "and the frequency belong to."
    )
  }
  signs <- 1 - 2 * found$flipped
  table[c("z", "estimate", "frequency", "column", "variant", "site")] <- list(
    signs * table$z, signs * table$estimate, found$flipped + signs * wanted$frequency,
    found$columns, wanted$id, site_keys(wanted, c(unique(chromosomes_of(panel)), "X"))
  )
  table$check <- either(
    found$fault,
    data.table::fcase(given("has_failed", FALSE), "failed", !is.finite(table$z), "statistic")
  )
  table$check <- check_repeats(table)
  unnamed <- which(is.na(wanted$id) & !is.na(table$check))
  table$variant[unnamed] <- sprintf("%s:%.0f", wanted$chromosome[unnamed], wanted$position[unnamed])
  # A chromosome that the panel lacks was left out on purpose.
  is_meant <- is.na(wanted$chromosome) | wanted$chromosome %in% chromosomes_of(panel)
  table$strength[!is_meant & table$check %in% "absent"] <- NA
  list(table = list2DF(table), moved = found$moved)
}

# The table's `labels` as the panel has them. GWAS-SSF has no XY, so its 25 is MT.
panel_chromosomes <- function(labels, panel, layout) {
  distinct <- unique(labels[!is.na(labels)])
  codes <- chromosome_codes(distinct)
  if ("BASE_PAIR_LOCATION" %in% plain_names(layout$header) && !"26" %in% codes) {
    is_coded <- codes %in% setdiff(23:25, chromosomes_of(panel))
    codes[is_coded] <- c("X", "Y", "MT")[match(codes[is_coded], 23:25)]
  }
  if (length(codes) > 0) codes <- suppressMessages(standard_chromosomes(codes, panel$species))
  as.character(codes)[match(labels, distinct)]
}

# Of rows that agree on one variant the first is kept. Of rows that disagree none can be trusted.
check_repeats <- function(table) {
  usable <- which(is.na(table$check))
  columns <- table$column[usable]
  z <- table$z[usable]
  disputed <- columns[abs(z - z[match(columns, columns)]) > 1e-3]
  replace(table$check, usable[duplicated(columns) | columns %in% disputed], "repeated")
}

# On another build, about one position in a few hundred is that of some variant by chance.
judge_matches <- function(found, rows, variants, source) {
  checks <- found$table$check
  matched <- sum(!checks %in% c("absent", "alleles"))
  if (!anyNA(checks) || matched < sum(checks %in% "alleles") ||
    matched < 0.05 * min(rows, variants)) {
    abort(
      "Only ", with_commas(sum(is.na(checks))), " of the ", count_of(rows, "row"), " of ", source,
      " can be used with `panel`. ", describe_checks(count_checks(found)),
      if (sum(is.na(checks)) >= matched / 2) {
        paste(
          " They may be on different genome builds, with no IDs in common, or code their alleles",
          "differently."
        )
      }
    )
  }
  columns <- found$table$column
  judge_share(
    !unique(columns[checks %in% c(NA, "repeated")]) %in% columns[is.na(checks)],
    "have several rows that disagree", c(0.05, 0.5), "Keep the rows of one trait and one test."
  )
}
