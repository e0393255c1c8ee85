#' Open PLINK genotype files
#'
#' Reads the .bim and .fam files of a PLINK 1 binary fileset, and returns a handle on its .bed file.
#' The genotypes stay on disk at two bits each, and are mapped into memory while they are used.
#'
#' The handle acts as a matrix with a row for each sample and a column for each variant, whose
#' entries count the A1 allele (the fifth column of the .bim file), as
#' `plink --recode A --keep-allele-order` does. It has `dim()`, `dimnames()`, `[` (a view, which
#' copies nothing) and `as.matrix()`. A view of few samples is as slow to fit as all of them; write
#' it out with [write_plink()] if you will use it often.
#'
#' The handle can be saved, or sent to another process that sees the same files. It stops with an
#' error if one of them has moved, or changed in size or modification time, before or during a fit.
#'
#' As in PLINK, fields beyond the sixth are ignored, a .bim file may lack the centimorgans, and a
#' phenotype that is not a number is missing. A header line that starts with `#FID`, `#IID` or
#' `#CHROM` names the columns, as in PLINK 2.
#'
#' Rows are named by IID, or by `FID_IID` if IIDs repeat. Columns are named by variant ID; a
#' repeated or `"."` ID gives way to `chromosome:position:A1:A2`. Chromosomes lose a `"chr"` prefix,
#' and the four numbers after the autosomes become X, Y, XY and MT.
#'
#' @param prefix The path of a fileset, with or without `.bed`; or several with the same samples,
#'   such as one for each chromosome.
#' @param autosomes The number of autosomes, or one of PLINK's species: `"human"`, `"cow"`, `"dog"`,
#'   `"horse"`, `"mouse"`, `"rice"` or `"sheep"`. `NULL` is human, unless a chromosome above 26
#'   shows otherwise; every numbered one is then an autosome.
#' @return An object of class `"updasc_genotypes"`. `g$samples[g$rows, ]` and
#'   `g$variants[g$columns, ]` describe its rows and columns.
#' @seealso [plink_qc()], [read_pheno()], `vignette("gwas")`.
#' @examples
#' g <- read_plink(system.file("extdata", "example.bed", package = "updasc"))
#' g
#' as.matrix(g[1:3, 1:5])
#' @export
read_plink <- function(prefix, autosomes = NULL) {
  if (!is.character(prefix) || length(prefix) == 0 || anyNA(prefix)) {
    abort("`prefix` must be the path of one or more PLINK filesets.")
  }
  autosomes <- check_autosomes(autosomes)
  paths <- lapply(prefix, fileset_paths)
  beds <- vapply(paths, `[[`, character(1), "bed")
  if (anyDuplicated(beds)) abort("`prefix` names '", beds[duplicated(beds)][1], "' twice.")
  stamps <- file_stamps(unlist(paths, use.names = FALSE))
  samples <- read_fam(paths[[1]][["fam"]])
  variants <- lapply(seq_along(paths), function(at) {
    files <- paths[[at]]
    if (at > 1 && !identical(sample_keys(read_fam(files[["fam"]])), sample_keys(samples))) {
      abort(
        "'", files[["fam"]], "' and '", paths[[1]][["fam"]],
        "' do not list the same samples in the same order."
      )
    }
    variants <- read_bim(files[["bim"]])
    check_bed(files[["bed"]], nrow(samples), nrow(variants))
    variants
  })
  counts <- vapply(variants, nrow, integer(1))
  variants <- if (length(variants) == 1) variants[[1]] else list2DF(do.call(Map, c(c, variants)))
  labels <- rle(variants$chromosome)
  variants$chromosome <- rep(standard_chromosomes(labels$values, autosomes), labels$lengths)
  structure(class = "updasc_genotypes", list(
    beds = beds, counts = counts, stamps = stamps, samples = samples,
    variants = name_variants(variants),
    rows = seq_len(nrow(samples)), columns = seq_len(nrow(variants)),
    labels = labels, format.version = format_version
  ))
}

strip_extension <- function(prefix) {
  sub("[.](bed|bim|fam|pgen|pvar|psam)$", "", path.expand(prefix))
}

fileset_paths <- function(prefix) {
  stem <- strip_extension(prefix)
  paths <- stats::setNames(paste0(stem, c(".bed", ".bim", ".fam")), c("bed", "bim", "fam"))
  if (endsWith(prefix, ".pgen") || !file.exists(paths[1]) && file.exists(paste0(stem, ".pgen"))) {
    abort_pgen(paste0(stem, ".pgen"))
  }
  absent <- !file.exists(paths) | dir.exists(paths)
  archives <- c(prefix, outer(paths[absent], c(".gz", ".zst", ".bz2", ".xz"), paste0))
  archives <- grep(
    "[.](gz|zst|bz2|xz|zip)$", archives[archives == prefix | file.exists(archives)], value = TRUE
  )
  if (any(absent) && length(archives) > 0) {
    abort("'", archives[1], "' is compressed. Decompress the fileset first: it is read in place.")
  }
  if (any(absent)) abort("There is no file '", paths[absent][1], "'.")
  replace(paths, TRUE, normalizePath(paths, winslash = "/"))
}

abort_pgen <- function(path) {
  abort("'", path, "' is in PLINK 2's .pgen format. Convert it with `plink2 --make-bed`.")
}

bed_magic <- as.raw(c(0x6c, 0x1b, 0x01))

check_bed <- function(path, samples, variants) {
  if (file.access(path, 4) != 0) abort("'", path, "' cannot be read: permission denied.")
  magic <- readBin(path, "raw", 3)
  if (length(magic) < 3 || any(magic[1:2] != bed_magic[1:2])) {
    abort("'", path, "' is not a PLINK .bed file: it does not start with the magic bytes 6c 1b 01.")
  }
  if (magic[3] == 0) {
    abort("'", path, "' is in sample-major order. Convert it with `plink --make-bed`.")
  }
  if (magic[3] != bed_magic[3]) abort_pgen(path)
  expected <- 3 + ceiling(samples / 4) * variants
  if (file.size(path) != expected) {
    abort(
      "'", path, "' has ", count_of(file.size(path), "byte"), ", but ", count_of(samples, "sample"),
      " and ", count_of(variants, "variant"), " take ", with_commas(expected),
      ". It is truncated, or does not belong with its .bim and .fam files."
    )
  }
  if (samples %% 4 != 0) check_padding(path, samples, variants)
}

# Up to three lost lines of a .fam file leave the size right, but show as genotypes in the padding.
check_padding <- function(path, samples, variants) {
  width <- ceiling(samples / 4)
  bytes <- readBin(path, "raw", 3 + width * min(variants, 50))[-(1:3)]
  padding <- as.integer(bytes[seq(width, length(bytes), by = width)]) %/% 4^(samples %% 4)
  if (any(padding != padding[1])) {
    warn("'", path, "' seems to hold more samples than the ", samples, " that its .fam file lists.")
  }
}
