#' Write a scan in the GWAS Catalog's format
#'
#' Writes summary statistics as GWAS-SSF: a tab-separated table, and beside it the file
#' `<file>-meta.yaml`. That has what the scan knows; add the trait and the samples' ancestry before
#' a submission.
#'
#' The columns are `chromosome`, `base_pair_location`, `effect_allele`, `other_allele`, `beta`,
#' `standard_error`, `effect_allele_frequency`, `p_value`, `rsid` and `n`, sorted by position. For
#' cases `beta` is a log odds ratio, and for survival a log hazard ratio. P-values never underflow.
#' X, Y and MT are 23, 24 and 25, and a name that is no rsID is `#NA`.
#'
#' Variants without a test or a position are left out, with a message. There is a warning for
#' chromosomes and alleles that the Catalog, which is for humans, would refuse.
#'
#' @param scan The result of [marginal_scan()] or [find_loci()] on genotypes.
#' @param file The table's path. It is compressed if it ends in `.gz`.
#' @param assembly The genome assembly of the positions, such as `"GRCh38"`, for the metadata.
#' @return The table, invisibly.
#' @examples
#' scan <- marginal_scan(read_plink(system.file("extdata", "example.bed", package = "updasc")))
#' file <- tempfile(fileext = ".tsv")
#' write_sumstats(scan, file, assembly = "GRCh38")
#' readLines(file, 3)
#' @export
write_sumstats <- function(scan, file, assembly = NULL) {
  scan <- check_scan(if (!missing(scan)) scan, "scan", c(
    "variant", "chromosome", "position", "allele", "other.allele", "estimate", "std.error",
    "frequency", "log10p", "n"
  ))
  file <- path.expand(check_string(if (!missing(file)) file, "file"))
  if (!is.null(assembly)) check_string(assembly, "assembly")
  table <- sumstats_table(scan)
  write_whole(c(file, paste0(file, "-meta.yaml")), function(paths) {
    text <- lapply(table, function(column) replace(as.character(column), is.na(column), "#NA"))
    connection <- if (endsWith(file, ".gz")) gzfile(paths[1], "wb") else file(paths[1], "wb")
    lines <- c(paste(names(table), collapse = "\t"), do.call(paste, c(unname(text), sep = "\t")))
    tryCatch(writeLines(enc2utf8(lines), connection, useBytes = TRUE), finally = close(connection))
    in_quotes <- function(text) sprintf("'%s'", gsub("'", "''", text))
    write_fields(path = paths[2], list(c(
      paste("date_metadata_last_modified:", Sys.Date()),
      sprintf("genome_assembly: %s", in_quotes(assembly)), "coordinate_system: 1-based",
      "samples:", sprintf("  - sample_size: %d", max(table$n)),
      paste("analysis_software: updasc", getNamespaceVersion("updasc")),
      paste("data_file_name:", in_quotes(basename(file))), "file_type: GWAS-SSF v1.0",
      paste("data_file_md5sum:", in_quotes(tools::md5sum(paths[1]))),
      "is_harmonised: false", "is_sorted: true"
    )))
  })
  invisible(table)
}

sumstats_table <- function(scan) {
  is_kept <- !is.na(scan$log10p) & scan$position > 0 & scan$chromosome != "0"
  if (!any(is_kept)) abort("No variant of `scan` has both a test and a position.")
  if (!all(is_kept)) {
    message("Leaving out ", count_of(sum(!is_kept), "variant"), " without a test or a position.")
  }
  scan <- scan[is_kept, ]
  codes <- c(X = "23", XY = "23", PAR1 = "23", PAR2 = "23", Y = "24", MT = "25")
  # Where autosomes have those numbers, the codes would merge chromosomes.
  is_coded <- scan$chromosome %in% names(codes) & !any(scan$chromosome %in% codes)
  scan$chromosome[is_coded] <- codes[scan$chromosome[is_coded]]
  scan <- scan[order(decimal_numbers(scan$chromosome), scan$chromosome, scan$position), ]
  alleles <- c(scan$allele, scan$other.allele)
  odd <- c(setdiff(scan$chromosome, 1:25), unique(alleles[!grepl("^[ACGT]+$", alleles)]))
  if (length(odd) > 0) {
    warn("The Catalog takes chromosomes 1 to 25 and alleles of ACGT, not ", quoted(odd), ".")
  }
  exponent <- ceiling(scan$log10p)
  data.frame(
    chromosome = scan$chromosome, base_pair_location = sprintf("%.0f", scan$position),
    effect_allele = scan$allele, other_allele = scan$other.allele, beta = signif(scan$estimate, 6),
    standard_error = signif(scan$std.error, 6), effect_allele_frequency = signif(scan$frequency, 6),
    p_value = sprintf("%.5fe-%.0f", 10^(exponent - scan$log10p), abs(exponent)),
    rsid = ifelse(grepl("^rs[0-9]+$", scan$variant), scan$variant, NA), n = scan$n
  )
}
