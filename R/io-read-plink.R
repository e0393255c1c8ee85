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
#' Rows are named by IID. If IIDs repeat, the FID goes in front or the SID behind, as needed to tell
#' them apart. Columns are named by variant ID; a repeated or `"."` ID gives way to
#' `chromosome:position:A1:A2`. Chromosomes lose a `"chr"` prefix, and the four numbers after the
#' autosomes become X, Y, XY and MT. A .bed file in sample-major order is read into memory.
#'
#' @section PLINK 2 files:
#' The filesets are those of plink2's `--bfile`, `--pfile` and `--bpfile`, with or without `vzs` and
#' a .pgen.pgi index. A .pgen or .zst file needs the pgenlibr package, version 0.6.2 or later.
#'
#' A .pgen file is decoded once into the `cache`, which later calls reuse until the contents of the
#' .pgen or .pvar change. The cache takes a quarter of a byte for each hard call, and a byte more if
#' there are dosages. It may be deleted whenever no handle is in use; handles then ask for
#' `read_plink()` again. The default cache drops the copies of filesets that are gone whenever a
#' .pgen file is read, and a message gives its size when that changes. A folder that is given as
#' `cache` is never cleared.
#'
#' Dosages are kept in 127ths of an allele, so each is within 1/254 of the file's. Fits, scans and
#' predictions use them. [plink_qc()] uses the hard calls where PLINK 2 does, and [write_plink()]
#' writes those. Phase, centimorgans and the INFO column are not read, and a variant with several
#' ALT alleles is skipped with a message.
#'
#' @param prefix The path of a fileset, with or without `.bed` or `.pgen`; or several, such as one
#'   for each chromosome, which are joined by sample ID as in [cbind.updasc_genotypes()]. Without an
#'   extension, a .bed file is preferred. A VCF, BGEN or .ped file gets an error with the command
#'   that converts it.
#' @param autosomes The number of autosomes, or one of PLINK's species: `"human"`, `"cow"`, `"dog"`,
#'   `"horse"`, `"mouse"`, `"rice"` (which is haploid) or `"sheep"`. `NULL` is what the `##chrSet`
#'   line of a .pvar file says, or the .chrset file that [write_plink()] leaves. Without either it
#'   is human, unless a chromosome above 26 shows otherwise; every numbered one is then an autosome.
#' @param cache The folder for decoded PLINK 2 files. The default is the option `updasc.cache`, or
#'   else `tools::R_user_dir("updasc", "cache")`. With [distribute()], all workers must see it.
#' @return An object of class `"updasc_genotypes"`. `g$samples[g$rows, ]` and
#'   `g$variants[g$columns, ]` describe its rows and columns.
#' @seealso [as_genotypes()] for a matrix, [plink_qc()], [read_pheno()], `vignette("gwas")`.
#' @examples
#' g <- read_plink(system.file("extdata", "example.bed", package = "updasc"))
#' g
#' as.matrix(g[1:3, 1:5])
#' @export
read_plink <- function(prefix, autosomes = NULL, cache = getOption("updasc.cache")) {
  if (!is.character(prefix) || length(prefix) == 0 || anyNA(prefix)) {
    abort("`prefix` must be the path of one or more PLINK filesets.")
  }
  species <- check_species(autosomes)
  paths <- lapply(prefix, fileset_paths, species)
  sources <- vapply(paths, `[[`, character(1), 1)
  if (anyDuplicated(sources)) abort("`prefix` names '", sources[duplicated(sources)][1], "' twice.")
  is_pgen <- vapply(paths, function(files) names(files)[1] == "pgen", logical(1))
  if (any(is_pgen != is_pgen[1])) abort("`prefix` mixes .bed and .pgen files. Use cbind().")
  stamps <- file_stamps(unlist(paths, use.names = FALSE))
  species <- fileset_species(vapply(paths, `[[`, character(1), 2), species)
  samples <- read_samples(vapply(paths, `[[`, character(1), "fam"))
  sizes <- vapply(samples, nrow, integer(1))
  if (is_pgen[1]) {
    paths <- cached_filesets(paths, sizes, cache, missing(cache) || is.null(cache))
    stamps <- Map(c, stamps, file_stamps(setdiff(unlist(paths), stamps$path)))
  }
  of_each <- function(kind) if (kind %in% names(paths[[1]])) vapply(paths, `[[`, "", kind)
  variants <- lapply(of_each("bim"), read_bim)
  counts <- vapply(variants, nrow, integer(1))
  beds <- Map(open_bed, of_each("bed"), sizes, counts, USE.NAMES = FALSE)
  if (all(vapply(beds, is.character, logical(1)))) beds <- unlist(beds)
  variants <- if (length(variants) == 1) variants[[1]] else list2DF(do.call(Map, c(c, variants)))
  g <- new_genotypes(
    samples[[1]], variants, species, beds, of_each("dosage"), counts, stamps, of_each("pgen"),
    of_each("pvar")
  )
  if (all(vapply(samples, identical, logical(1), samples[[1]]))) {
    return(g)
  }
  parts <- Map(one_fileset, list(g), seq_along(paths), samples)
  replace(join_genotypes(parts, paste0("'", sources, "'")), "stamps", list(stamps))
}

# A table for each file. One that lists the samples of the first is that.
read_samples <- function(paths) {
  first <- read_fam(paths[1])
  c(list(first), lapply(unname(paths[-1]), function(path) {
    samples <- read_fam(path)
    if (identical(sample_keys(samples), sample_keys(first))) first else samples
  }))
}

# The part of `g` that is in its file number `at`, with that file's own `samples`.
one_fileset <- function(g, at, samples) {
  columns <- sum(g$counts[seq_len(at - 1)]) + seq_len(g$counts[at])
  by_file <- c("beds", "dosages", "counts", "pgens", "pvars")
  g[c(by_file, "samples", "rows", "labels", "variants", "columns")] <- c(
    take_each(unclass(g)[by_file], at), list(samples, seq_len(nrow(samples))),
    list(rle(chromosome_labels(g)[columns]), list2DF(take_each(g$variants, columns))),
    list(seq_along(columns))
  )
  g
}

strip_extension <- function(prefix) {
  sub("[.](bed|fam|pgen|pgen[.]pgi|psam|(bim|pvar)([.]zst)?)$", "", path.expand(prefix))
}

# The files of plink2's --bfile, --pfile or --bpfile: genotypes, variants, samples, and any index.
fileset_extensions <- function(prefix) {
  stem <- strip_extension(prefix)
  has <- function(extension) file.exists(paste0(stem, extension))
  or_packed <- function(extension) {
    if (!has(extension) && has(paste0(extension, ".zst"))) paste0(extension, ".zst") else extension
  }
  if (!grepl("[.]p(gen|gen[.]pgi|var|var[.]zst|sam)$", prefix) &&
    (has(".bed") || !has(".pgen") || endsWith(prefix, ".bed"))) {
    return(c(bed = ".bed", bim = or_packed(".bim"), fam = ".fam"))
  }
  lists <- c(or_packed(".pvar"), ".psam")
  older <- c(or_packed(".bim"), ".fam")
  # Beside a .bed file, the older lists are its own.
  if (!any(has(lists)) && any(has(older)) && !has(".bed")) lists <- older
  c(pgen = ".pgen", pvar = lists[1], fam = lists[2], pgi = if (has_index(stem)) ".pgen.pgi")
}

fileset_paths <- function(prefix, species) {
  stem <- strip_extension(prefix)
  if (!any(file.exists(paste0(stem, c(".bed", ".pgen"))))) refuse_other_formats(prefix, species)
  extensions <- fileset_extensions(prefix)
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

bed_magic <- as.raw(c(0x6c, 0x1b, 0x01))

# `path`, if it can be mapped as it is. A file in sample-major order is turned in memory.
open_bed <- function(path, samples, variants) {
  if (file.access(path, 4) != 0) abort("'", path, "' cannot be read: permission denied.")
  magic <- readBin(path, "raw", 3)
  if (length(magic) < 3 || any(magic[1:2] != bed_magic[1:2])) {
    abort("'", path, "' is not a PLINK .bed file: it does not start with the magic bytes 6c 1b 01.")
  }
  by_sample <- magic[3] == 0
  if (!by_sample && magic[3] != bed_magic[3]) {
    abort("'", path, "' is in PLINK 2's .pgen format. Give it that extension.")
  }
  expected <- 3 + prod(ceiling(c(samples, variants) / if (by_sample) c(1, 4) else c(4, 1)))
  if (file.size(path) != expected) {
    abort(
      "'", path, "' has ", count_of(file.size(path), "byte"), ", but ", count_of(samples, "sample"),
      " and ", count_of(variants, "variant"), " take ", with_commas(expected),
      ". It is truncated, or does not belong with its .bim and .fam files."
    )
  }
  if (by_sample) {
    return(core_transpose_bed(native_paths(path)[[1]], samples, variants))
  }
  if (samples %% 4 != 0) check_padding(path, samples, variants)
  path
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
