#' Read the summary statistics of a GWAS
#'
#' Matches published statistics to a reference panel, checks that the two agree, and cuts the
#' panel's linkage into blocks. The result stands in for `x` and `y` in [average_models()],
#' [updasc()], [cv.updasc()] and [find_loci()]; see `vignette("sumstats")`.
#'
#' @section Formats:
#' | Format | Effect allele | Note |
#' |---|---|---|
#' | GWAS-SSF | `effect_allele` | |
#' | PLINK 2 | `A1` | only the rows of the test `ADD` |
#' | PLINK 1.9 | `A1` | likewise, with the other allele from the panel by ID; `--assoc` needs `n` |
#' | REGENIE, BOLT-LMM | `ALLELE1` | BOLT-LMM needs `n` |
#' | GEMMA | `allele1` | its mixed model needs `n` |
#' | SAIGE | `Allele2` | |
#' | METAL | `Allele1` | without `Weight` or `TotalSampleSize` it needs `n` |
#' | GCTA, LDSC, PGC | `A1` | |
#' | FinnGen, GWAS-VCF | `ALT` | FinnGen needs `n`, and so does a VCF without `SS` |
#' | [marginal_scan()] | `allele` | |
#'
#' The z-score is the effect over its standard error. Failing that it is the table's own, or comes
#' from the p-value. Counts of cases and controls give the size 4 / (1 / cases + 1 / controls).
#'
#' @section Matching and checks:
#' A row is matched by its ID or else its position, and by its alleles in either order and on either
#' strand. If IDs show that the genome builds differ, positions are not used. Then these are
#' dropped:
#' * A/T and C/G variants, if others are on the opposite strand; and repeated rows;
#' * variants with fewer than 5 copies of an allele in the panel;
#' * those with under 70% of the study's size, which is the 90th percentile of N;
#' * those whose frequency is over 0.2 from the panel's;
#' * those whose standard error is over twice or under half what N and the panel imply;
#' * those whose z-score is further from what its neighbours predict than an effect of its own could
#'   explain, as happens when alleles are flipped.
#'
#' Where many fail one check there is a warning or an error, which names the likely cause. So
#' there is if the effects and errors do not give the p-values, all effects have one sign, only
#' small p-values were kept, the statistics are larger than any heritability explains, or the panel
#' has many relatives or several ancestries. A variant that is linked to no other cannot be checked
#' against its neighbours.
#'
#' @section Model:
#' With \eqn{r} the variants' correlations with the trait and \eqn{R} those among them, the loss is
#' \eqn{b'Rb / 2 - r'b}. Within a block \eqn{R} is the panel's, times 1 - `shrinkage` off the
#' diagonal, and between blocks it is 0. The panel is a sample too, so a block that explains the
#' share \eqn{h} of the trait has the noise variance 1 / N + \eqn{h} / (size of the panel).
#'
#' Effects are per copy of the panel's A1 allele, in the units of the table's effects: for cases,
#' log odds ratios. From z-scores alone they are in standard deviations of the trait. Predictions
#' are differences from the panel's mean. The trait's noise is taken to be all of its variance,
#' which makes tests a little cautious.
#'
#' The result refers to the panel's files, and each fit computes the correlations from them anew. It
#' holds up to 4 bytes times `block.size` for each variant.
#'
#' @param file The path of a table, which may be compressed with gzip, bzip2 or xz; or a data frame,
#'   or the result of [marginal_scan()].
#' @param panel Genotypes of unrelated people with the study's ancestry, from [read_plink()] or
#'   [as_genotypes()]: at least a few hundred, and better a few thousand. With [distribute()], the
#'   chromosomes are checked and cut on its cluster.
#' @param ... Not used. The arguments after it must be named.
#' @param n The size of the study, in place of any in the table. For cases and controls, give
#'   4 / (1 / cases + 1 / controls).
#' @param columns The table's names for any of `variant`, `chromosome`, `position`, `allele` (the
#'   effect allele), `other.allele`, `estimate`, `odds.ratio`, `std.error`, `statistic` (a z-score),
#'   `p.value`, `log10p`, `frequency` (of the effect allele), `n`, `cases` and `controls`, as in
#'   `c(allele = "EA", other.allele = "NEA")`. `trait` chooses a column of a GWAS-VCF.
#' @param shrinkage How far the panel's correlations are shrunk towards 0. Give 0 only if the panel
#'   is the study itself: it is then taken to have no error.
#' @param block.size The most variants in a block. By default 1,000, and fewer beyond 700,000
#'   variants, so that the blocks stay under 3 GB.
#' @param threads As in [updasc()].
#' @return An object of class `"updasc_sumstats"`, with `print()`, `plot()` and `as.data.frame()`.
#'   Its `dim()` is the size of the study and the number of variants. It is a list with:
#' * `variants`: those that are used, with the `z` and `frequency` of the panel's A1, and `block`.
#' * `dropped`: those of the panel that failed a `check` of their values.
#' * `checks`: how many rows each check dropped.
#' * `format`, `effect.allele`: what the table was taken for, and the name of that column.
#' @seealso [write_sumstats()].
#' @examples
#' g <- read_plink(system.file("extdata", "example.bed", package = "updasc"))
#' file <- tempfile(fileext = ".tsv")
#' write_sumstats(marginal_scan(g), file)
#' s <- read_sumstats(file, panel = g)
#' plot(s)
#' find_loci(s)
#' @export
read_sumstats <- function(file, panel, ..., n = NULL, columns = NULL, shrinkage = 0.05,
                          block.size = NULL, threads = NULL) {
  reject_extra_arguments(...)
  if (missing(file)) abort("`file` is missing.")
  workers <- if (!missing(panel) && inherits(panel, "updasc_distributed")) panel
  panel <- check_panel(if (!missing(panel)) panel)
  if (!is.null(n)) check_number(n, "n", 10, 2e9)
  if (!is.null(block.size)) check_count(block.size, "block.size", lower = 10, upper = 20000)
  shrinkage <- check_number(shrinkage, "shrinkage", 0, 1)
  runtime <- runtime_settings(threads)

  read <- matched_statistics(file, panel, columns, n)
  table <- read$table[is.na(read$table$check), ]
  chromosomes <- chromosomes_of(panel)
  table <- table[order(
    match(chromosomes, chromosomes)[table$column],
    panel$variants$position[panel$columns[table$column]], table$column
  ), ]
  s <- structure(class = "updasc_sumstats", list(
    variants = list2DF(c(
      list(variant = colnames(panel)[table$column]), table[c("z", "std.error", "frequency", "n")]
    )),
    panel = panel[, table$column], shrinkage = shrinkage, format = read$layout$format,
    effect.allele = read$layout$header[read$layout$at[["allele"]]], moved = read$moved,
    format.version = format_version
  ))
  if (is.null(workers)) s$panel <- without_other_samples(s$panel, runtime)
  s <- check_variants(s, runtime)
  judge_frequencies(s$variants)
  count <- sum(is.na(s$variants$check))
  if (count == 0) {
    abort("No variant of ", read$source, " is left. ", describe_checks(count_checks(read, s)))
  }
  s <- survey_linkage(s, block.size %||% min(max(7e8 %/% count, 300), 1000), runtime, workers)
  judge_linkage(s)
  s$checks <- count_checks(read, s)
  is_kept <- is.na(s$variants$check)
  s$dropped <- list2DF(
    lapply(s$variants[!names(s$variants) %in% c("block", "explained")], `[`, !is_kept)
  )
  s$variants$check <- NULL
  s <- take_variants(s, which(is_kept))
  message(paste(strwrap(describe_sumstats(s), getOption("width"), exdent = 2), collapse = "\n"))
  s
}

check_panel <- function(panel) {
  panel <- check_genotypes(panel, "panel")
  if (anyDuplicated(panel$rows)) abort("`panel` repeats a sample.")
  if (nrow(panel) < 50) {
    abort("`panel` has ", count_of(nrow(panel), "sample"), ". Linkage needs at least 50.")
  }
  panel
}

# Products of a view cost as much as those of all the samples, so a much smaller one is copied.
without_other_samples <- function(g, runtime) {
  if (nrow(g) > 0.7 * nrow(g$samples) || !is.null(g$dosages)) {
    return(g)
  }
  packed <- read_bed(g, function(spec, runtime) core_bed_packed(spec, g$rows, runtime), runtime)
  whole <- list(
    beds = list(as.vector(packed)), counts = ncol(g), stamps = file_stamps(character()),
    samples = g$samples[g$rows, ], variants = list2DF(lapply(g$variants, `[`, g$columns)),
    rows = seq_len(nrow(g)), columns = seq_len(ncol(g)), pgens = NULL, pvars = NULL
  )
  replace(g, names(whole), whole)
}

# The result of match_to_panel(), with the table's `layout` and the `counts` of rows that it lacks.
matched_statistics <- function(file, panel, columns, n) {
  variants <- lapply(panel$variants[c("id", "position")], `[`, panel$columns)
  take <- function(rows, layout, place) rows_near_panel(rows, layout, place, variants)
  if (inherits(file, "updasc_loci")) file <- file$scan
  read <- if (is.data.frame(file)) {
    read_sumstats_frame(file, columns, take)
  } else {
    read_sumstats_file(path.expand(check_string(file, "file")), columns, take)
  }
  source <- if (is.data.frame(file)) "`file`" else paste0("'", file, "'")
  total <- function(name) sum(vapply(read$pieces, `[[`, numeric(1), name))
  if (total("rows") == 0) abort(source, " has no rows of data.")
  table <- data.table::setDF(data.table::rbindlist(lapply(read$pieces, `[[`, "table")))
  if (!is.null(n)) table$n <- rep(n, nrow(table))
  if (nrow(table) > 0 && !any(table$n >= 10, na.rm = TRUE)) {
    abort(source, " does not have the size of the study. Give it as `n`.")
  }
  if (any(table$frequency < 0 | table$frequency > 1, na.rm = TRUE)) {
    abort(source, " has frequencies that are not between 0 and 1.")
  }
  judge_statistics(table, source)
  if (!any(c("other.allele", "reference") %in% names(read$layout$at))) {
    table$other.allele <- other_alleles_in(panel, table)
  }
  found <- c(match_to_panel(table, panel), list(
    layout = read$layout, source = source,
    counts = c(test = total("other"), absent = total("rows") - total("other") - nrow(table))
  ))
  judge_matches(found, total("rows") - total("other"), ncol(panel), source)
  found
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

count_checks <- function(read, s = NULL) {
  counts <- table(factor(c(read$table$check, s$variants$check), names(sumstats_checks)))
  counts[names(read$counts)] <- counts[names(read$counts)] + read$counts
  data.frame(check = names(counts), dropped = as.vector(counts), reason = unname(sumstats_checks))
}

describe_checks <- function(checks) {
  checks <- checks[checks$dropped > 0, ]
  counted <- paste(vapply(checks$dropped, with_commas, ""), checks$reason, collapse = "; ")
  if (nrow(checks) == 0) "No row was dropped." else paste0("Dropped: ", counted, ".")
}

describe_sumstats <- function(s) {
  c(
    paste0("Read as ", s$format, ", with the effect allele in `", s$effect.allele, "`."),
    if (s$moved) "The panel is on another genome build, so variants were matched by ID alone.",
    describe_checks(s$checks),
    paste0(
      "Summary statistics of ", with_commas(round(s$n)), " people for ",
      count_of(ncol(s), "variant"),
      ", in ", count_of(length(unique(s$variants$block)), "block"), " from a panel of ",
      with_commas(nrow(s$panel)), "."
    )
  )
}
