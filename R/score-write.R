#' Write a score file for PLINK or the PGS Catalog
#'
#' Writes the selected variants and their effects, so that
#' `plink2 --score FILE header cols=+scoresums --read-freq FREQ`, or
#' `plink --score FILE header sum`, gives what `predict(type = "score")` does.
#'
#' [predict.updasc()] fills a missing genotype from the allele frequency of the fitted samples, and
#' so does PLINK 2 when it reads `freq.file`. Without that, PLINK uses the founders it is scoring,
#' and PLINK 2 stops if they are fewer than 50.
#'
#' There is a warning for variants that PLINK treats differently:
#'
#' | Variants | PLINK 1.9 | PLINK 2 |
#' |---|---|---|
#' | On X | half the effect in males | the same |
#' | On Y | half in males, none in females | half in males, none in females |
#' | On MT | the same | half the effect |
#' | At a negative position | skipped | skipped |
#'
#' `format = "pgs"` writes version 2.0 of the PGS Catalog's scoring file, uncompressed. The score is
#' named after `file`, and an unknown ID or position is left empty.
#'
#' @param fit A fit from [updasc()] or [cv.updasc()] on genotypes, or from [average_models()],
#'   [fit_score()] or [find_loci()].
#' @param file The path to write. It appears only when complete.
#' @param s One lambda, or the name of a selected one. By default a cross-validation, a score or
#'   loci give the model that their `predict()` uses.
#' @param gamma As in [predict.updasc()]. The default is 1, or what a cross-validation chose.
#' @param freq.file A path for the fitted samples' allele frequencies, for `plink2 --read-freq`.
#' @param format `"plink"` or `"pgs"`.
#' @param trait For an average of several traits, the name or number of one.
#' @param genome.build For the header of `"pgs"`: `"GRCh37"`, `"GRCh38"`, `"NCBI36"`, `"hg18"`,
#'   `"hg19"` or `"hg38"`. By default it is `"NR"`, not reported.
#' @return The table that was written, invisibly. For PLINK it has `ID`, `A1` and `BETA`. For the
#'   Catalog it has `rsID`, `chr_name`, `chr_position`, `effect_allele`, `other_allele`,
#'   `effect_weight` and `allelefrequency_effect`.
#' @examples
#' g <- read_plink(system.file("extdata", "example.bed", package = "updasc"))
#' file <- tempfile()
#' write_score(updasc(g), file)
#' readLines(file)
#' @export
write_score <- function(fit, file, s = "lambda.hbic", gamma = NULL, freq.file = NULL,
                        format = "plink", trait = NULL, genome.build = NULL) {
  chosen <- if (inherits(fit, "updasc_average")) {
    if (!missing(s) || !is.null(gamma)) abort("An average has no use for `s` or `gamma`.")
    averaged_score(fit, trait)
  } else {
    if (!is.null(trait)) abort("`trait` needs a result of average_models().")
    chosen_model(fit, if (missing(s)) default_s(fit) else s, gamma)
  }
  variants <- chosen$variants
  if (is.null(variants)) abort("`fit` must be a fit to genotypes from read_plink().")
  path <- check_string(file, "file")
  freq_path <- if (!is.null(freq.file)) check_string(freq.file, "freq.file")
  if (identical(freq_path, path)) abort("`freq.file` must differ from `file`.")
  if (nrow(variants) == 0) abort("No variant is selected at `s`, so there is no score to write.")
  if (check_choice(format, "format", c("plink", "pgs")) == "pgs") {
    if (!is.null(freq_path)) abort("`freq.file` is for PLINK. The format \"pgs\" has frequencies.")
    return(invisible(write_catalog_score(chosen, path, genome.build)))
  }
  if (!is.null(genome.build)) abort("`genome.build` needs format = \"pgs\".")
  invisible(write_plink_score(chosen, path, freq_path))
}

# As chosen_model().
averaged_score <- function(average, trait) {
  check_format(average, "fit")
  at <- chosen_trait(average, trait)
  used <- which(average$beta[, at] != 0)
  variants <- average$variants[used, ]
  if (!is.null(variants)) variants$frequency <- average$means[used, at] / 2
  list(variants = variants, values = unname(average$beta[used, at]), trait = names(average$a0)[at])
}

write_plink_score <- function(chosen, path, freq_path) {
  variants <- chosen$variants
  unclear <- variants$name != variants$id
  if (any(unclear)) {
    abort(
      "PLINK finds variants by ID, and these have none of their own: ",
      quoted(variants$name[unclear]), ". Set IDs with write_plink(variants = ) and fit again."
    )
  }
  warn_where_plink_differs(variants)
  score <- data.frame(ID = variants$id, A1 = variants$a1, BETA = chosen$values)
  write_whole(path, function(temporary) {
    write_fields(list(score$ID, score$A1, exact_text(score$BETA)), temporary, "ID\tA1\tBETA")
  })
  if (!is.null(freq_path)) {
    fields <- list(variants$id, variants$a2, variants$a1, exact_text(variants$frequency))
    write_whole(freq_path, function(temporary) {
      write_fields(fields, temporary, "#ID\tREF\tALT\tALT_FREQS")
    })
  }
  score
}

write_catalog_score <- function(chosen, path, build) {
  builds <- c("NR", "GRCh37", "GRCh38", "NCBI36", "hg18", "hg19", "hg38")
  build <- check_choice(build %||% "NR", "genome.build", builds)
  variants <- chosen$variants
  is_placed <- variants$position > 0 & variants$chromosome != "0"
  unclear <- !is_placed & variants$name != variants$id
  if (any(unclear)) {
    abort(
      "These variants have neither a position nor an ID of their own: ",
      quoted(variants$name[unclear]), ". Set either with write_plink(variants = ) and fit again."
    )
  }
  score <- data.frame(
    rsID = replace(variants$id, variants$id == ".", NA),
    chr_name = replace(variants$chromosome, !is_placed, NA),
    chr_position = replace(variants$position, !is_placed, NA), effect_allele = variants$a1,
    other_allele = variants$a2, effect_weight = chosen$values,
    allelefrequency_effect = variants$frequency
  )
  header <- c(
    paste(
      "###PGS CATALOG SCORING FILE - see https://www.pgscatalog.org/downloads/#dl_ftp_scoring",
      "for additional information"
    ),
    "#format_version=2.0", "##POLYGENIC SCORE (PGS) INFORMATION",
    paste0("#", c("pgs_id", "pgs_name"), "=", sub("[.].*", "", basename(path))),
    paste0("#trait_reported=", gsub("\\s", " ", chosen$trait %||% "NR")), "#weight_type=beta",
    paste0("#genome_build=", build), paste0("#variants_number=", nrow(score)),
    paste(names(score), collapse = "\t")
  )
  fields <- lapply(score, function(values) {
    replace(if (is.numeric(values)) exact_text(values) else values, is.na(values), "")
  })
  write_whole(path, function(temporary) write_fields(fields, temporary, header))
  score
}

warn_where_plink_differs <- function(variants) {
  warn_of <- function(affected, ...) {
    if (any(affected)) warn(..., ": ", quoted(variants$name[affected]), ".")
  }
  on <- function(chromosome) variants$chromosome == chromosome
  warn_of(on("X"), "PLINK 1.9, but not PLINK 2, gives males half the effect on X")
  warn_of(on("Y"), "PLINK 1.9 and PLINK 2 give males half the effect on Y, and females none")
  warn_of(on("MT"), "PLINK 2, but not PLINK 1.9, gives half the effect on MT")
  warn_of(variants$position < 0, "PLINK 1.9 and PLINK 2 skip variants with a negative position")
}
