#' Write a score file for PLINK
#'
#' Writes the selected variants and their effects, so that
#' `plink --score FILE header sum`, or `plink2 --score FILE header cols=+scoresums`, gives what
#' `predict(type = "score")` does.
#'
#' PLINK fills a missing genotype from the allele frequency of the founders it is scoring, where
#' [predict.updasc()] uses that of the fitted samples. There is a warning for variants that it
#' treats differently: PLINK 1.9 counts a male's allele on X once and not twice, both versions do so
#' on Y, and both skip a variant whose position is negative.
#'
#' @param fit A fit from [updasc()] or [cv.updasc()] on genotypes, or from [fit_score()].
#' @param file The path to write. It appears only when complete.
#' @param s One lambda, or the name of a selected one.
#' @return The table that was written, invisibly: `ID`, `A1` and `BETA`.
#' @examples
#' g <- read_plink(system.file("extdata", "example.bed", package = "updasc"))
#' file <- tempfile()
#' write_score(updasc(g), file)
#' readLines(file)
#' @export
write_score <- function(fit, file, s = "lambda.hbic") {
  chosen <- chosen_model(fit, s)
  variants <- chosen$variants
  if (is.null(variants)) abort("`fit` must be a fit to genotypes from read_plink().")
  path <- check_string(file, "file")
  if (nrow(variants) == 0) abort("No variant is selected at `s`, so there is no score to write.")
  unclear <- variants$name != variants$id
  if (any(unclear)) {
    abort(
      "PLINK finds variants by ID, and these have none of their own: ",
      quoted(variants$name[unclear]), ". Set IDs with write_plink(variants = ) and fit again."
    )
  }
  warn_of <- function(affected, ...) {
    if (any(affected)) warn(..., ": ", quoted(variants$name[affected]), ".")
  }
  warn_of(
    variants$chromosome == "X", "PLINK 1.9, but not PLINK 2, gives males half the effect on X"
  )
  warn_of(variants$chromosome == "Y", "PLINK 1.9 and PLINK 2 give males half the effect on Y")
  warn_of(variants$position < 0, "PLINK 1.9 and PLINK 2 skip variants with a negative position")
  score <- data.frame(ID = variants$id, A1 = variants$a1, BETA = chosen$values)
  write_whole(path, function(temporary) {
    write_fields(list(score$ID, score$A1, exact_text(score$BETA)), temporary, "ID\tA1\tBETA")
  })
  invisible(score)
}
