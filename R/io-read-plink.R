#' Open PLINK genotype files
#'
#' Reads the lists of samples and variants in a PLINK 1 or PLINK 2 fileset, and returns a handle on
#' its genotypes. They stay on disk, and are mapped into memory while they are used.
#'
#' The handle acts as a matrix with a row for each sample and a column for each variant, whose
#' entries count the A1 allele (the fifth column of the .bim file), as
#' `plink --recode A --keep-allele-order` does, or PLINK 2's ALT allele. It has `dim()`,
#' `dimnames()`, `[` (a view, which copies nothing) and `as.matrix()`. A view of few samples is as
#' slow to fit as all of them; write it out with [write_plink()] if you will use it often.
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
#' @section PLINK 2 files:
#' A .pgen file, with its .psam and its .pvar or .pvar.zst, needs the pgenlibr package. It is
#' decoded once into the `cache`, which later calls reuse until the .pgen or .pvar changes. The
#' cache takes a quarter of a byte for each hard call, and a byte more if there are dosages. It may
#' be deleted whenever no handle is in use; handles then ask for `read_plink()` again.
#'
#' Dosages are kept in 127ths of an allele, so each is within 1/254 of the file's. Fits, scans and
#' predictions use them. [plink_qc()] uses the hard calls where PLINK 2 does, and [write_plink()]
#' writes those. Phase, centimorgans and the INFO column are not read, and a variant with several
#' ALT alleles is skipped with a message.
#'
#' @param prefix The path of a fileset, with or without `.bed` or `.pgen`; or several with the same
#'   samples, such as one for each chromosome. Without an extension, a .bed file is preferred. A VCF
#'   or BGEN file gets an error with the command that converts it.
#' @param autosomes The number of autosomes, or one of PLINK's species: `"human"`, `"cow"`, `"dog"`,
#'   `"horse"`, `"mouse"`, `"rice"` or `"sheep"`. `NULL` is human, unless a chromosome above 26
#'   shows otherwise; every numbered one is then an autosome.
#' @param cache The folder for decoded PLINK 2 files. The default is the option `updasc.cache`, or
#'   else `tools::R_user_dir("updasc", "cache")`. With [distribute()], all workers must see it.
#' @return An object of class `"updasc_genotypes"`. `g$samples[g$rows, ]` and
#'   `g$variants[g$columns, ]` describe its rows and columns.
#' @seealso [plink_qc()], [read_pheno()], `vignette("gwas")`.
#' @examples
#' g <- read_plink(system.file("extdata", "example.bed", package = "updasc"))
#' g
#' as.matrix(g[1:3, 1:5])
#' @export
read_plink <- function(prefix, autosomes = NULL, cache = getOption("updasc.cache")) {
  if (!is.character(prefix) || length(prefix) == 0 || anyNA(prefix)) {
    abort("`prefix` must be the path of one or more PLINK filesets.")
  }
  autosomes <- check_autosomes(autosomes)
  paths <- lapply(prefix, fileset_paths)
  sources <- vapply(paths, `[[`, character(1), 1)
  if (anyDuplicated(sources)) abort("`prefix` names '", sources[duplicated(sources)][1], "' twice.")
  is_pgen <- vapply(paths, function(files) names(files)[1] == "pgen", logical(1))
  if (any(is_pgen != is_pgen[1])) abort("`prefix` mixes .bed and .pgen files. Convert one kind.")
  stamps <- file_stamps(unlist(paths, use.names = FALSE))
  samples <- read_samples(vapply(paths, `[[`, character(1), "fam"))
  if (is_pgen[1]) {
    paths <- cached_filesets(paths, nrow(samples), cache)
    stamps <- Map(c, stamps, file_stamps(setdiff(unlist(paths), stamps$path)))
  }
  of_each <- function(kind) if (kind %in% names(paths[[1]])) vapply(paths, `[[`, "", kind)
  variants <- lapply(paths, function(files) {
    variants <- read_bim(files[["bim"]])
    check_bed(files[["bed"]], nrow(samples), nrow(variants))
    variants
  })
  counts <- vapply(variants, nrow, integer(1))
  variants <- if (length(variants) == 1) variants[[1]] else list2DF(do.call(Map, c(c, variants)))
  labels <- rle(variants$chromosome)
  variants$chromosome <- rep(standard_chromosomes(labels$values, autosomes), labels$lengths)
  structure(class = "updasc_genotypes", list(
    beds = of_each("bed"), counts = counts, stamps = stamps, samples = samples,
    variants = name_variants(variants),
    rows = seq_len(nrow(samples)), columns = seq_len(nrow(variants)),
    labels = labels, pgens = of_each("pgen"), pvars = of_each("pvar"),
    dosages = of_each("dosage"), format.version = format_version
  ))
}

read_samples <- function(paths) {
  samples <- read_fam(paths[1])
  for (path in paths[-1]) {
    if (!identical(sample_keys(read_fam(path)), sample_keys(samples))) {
      abort("'", path, "' and '", paths[1], "' do not list the same samples in the same order.")
    }
  }
  samples
}

strip_extension <- function(prefix) {
  sub("[.](bed|bim|fam|pgen|pvar|pvar[.]zst|psam)$", "", path.expand(prefix))
}

fileset_paths <- function(prefix) {
  stem <- strip_extension(prefix)
  has <- function(extension) file.exists(paste0(stem, extension))
  if (!has(".bed") && !has(".pgen")) refuse_other_formats(prefix)
  extensions <- if (grepl("[.]p(gen|var|var[.]zst|sam)$", prefix) ||
    !has(".bed") && has(".pgen") && !endsWith(prefix, ".bed")) {
    c(
      pgen = ".pgen", pvar = if (!has(".pvar") && has(".pvar.zst")) ".pvar.zst" else ".pvar",
      fam = ".psam"
    )
  } else {
    c(bed = ".bed", bim = ".bim", fam = ".fam")
  }
  paths <- stats::setNames(paste0(stem, extensions), names(extensions))
  absent <- !file.exists(paths) | dir.exists(paths)
  archives <- c(prefix, outer(paths[absent], c(".gz", ".zst", ".bz2", ".xz"), paste0))
  archives <- grep(
    "[.](gz|zst|bz2|xz|zip)$", setdiff(archives[archives == prefix | file.exists(archives)], paths),
    value = TRUE
  )
  if (any(absent) && length(archives) > 0) {
    abort("'", archives[1], "' is compressed. Decompress the fileset first: it is read in place.")
  }
  if (any(absent)) abort("There is no file '", paths[absent][1], "'.")
  replace(paths, TRUE, normalizePath(paths, winslash = "/"))
}

refuse_other_formats <- function(prefix) {
  extensions <- c(".vcf", ".vcf.gz", ".vcf.bgz", ".bcf", ".bgen")
  found <- paste0(prefix, extensions)
  path <- if (any(endsWith(tolower(prefix), extensions))) prefix else found[file.exists(found)][1]
  if (is.na(path)) {
    return(invisible())
  }
  stem <- sub("[.](vcf([.]b?gz)?|bcf|bgen)$", "", path, ignore.case = TRUE)
  format <- sub("^[.]([a-z]+).*", "\\1", tolower(substring(path, nchar(stem) + 1)))
  sample_file <- paste0(stem, ".sample")
  options <- if (format == "bgen") {
    c("ref-first", if (file.exists(sample_file)) c("--sample", shQuote(path.expand(sample_file))))
  } else if (declares_dosages(path)) {
    "dosage=DS"
  }
  command <- c(
    paste0("plink2 --", format), shQuote(path.expand(path)), options, "--make-pgen --out",
    shQuote(path.expand(stem))
  )
  abort(
    "'", path, "' is a ", toupper(format),
    " file. Convert it, and give read_plink() the new .pgen:\n  ",
    paste(command, collapse = " "),
    if (format == "bgen") "\nIf REF is the second allele, as plink2 writes it, use ref-last."
  )
}

# The header of a VCF or BCF file is text.
declares_dosages <- function(path) {
  top <- tryCatch(condition = function(c) raw(), {
    connection <- gzfile(path, "rb")
    on.exit(close(connection))
    readBin(connection, "raw", 2^20)
  })
  length(grepRaw("##FORMAT=<ID=DS,", top, fixed = TRUE)) > 0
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
  if (magic[3] != bed_magic[3]) {
    abort(
      "'", path, "' is in PLINK 2's .pgen format. Give it that extension, with its .pvar and .psam."
    )
  }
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
