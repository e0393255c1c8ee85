#' Write a score file for PLINK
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
#' @param fit A fit from [updasc()] or [cv.updasc()] on genotypes, or from [fit_score()] or
#'   [find_loci()].
#' @param file The path to write. It appears only when complete.
#' @param s One lambda, or the name of a selected one. By default a cross-validation, a score or
#'   loci give the model that their `predict()` uses.
#' @param gamma As in [predict.updasc()]. The default is 1, or what a cross-validation chose.
#' @param freq.file A path for the fitted samples' allele frequencies, for `plink2 --read-freq`.
#' @return The table that was written, invisibly: `ID`, `A1` and `BETA`.
#' @examples
#' g <- read_plink(system.file("extdata", "example.bed", package = "updasc"))
#' file <- tempfile()
#' write_score(updasc(g), file)
#' readLines(file)
#' @export
write_score <- function(fit, file, s = "lambda.hbic", gamma = NULL, freq.file = NULL) {
  chosen <- chosen_model(fit, if (missing(s)) default_s(fit, s) else s, gamma)
  variants <- chosen$variants
  if (is.null(variants)) abort("`fit` must be a fit to genotypes from read_plink().")
  path <- check_string(file, "file")
  freq_path <- if (!is.null(freq.file)) check_string(freq.file, "freq.file")
  if (identical(freq_path, path)) abort("`freq.file` must differ from `file`.")
  if (nrow(variants) == 0) abort("No variant is selected at `s`, so there is no score to write.")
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
  invisible(score)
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
