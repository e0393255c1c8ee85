# Genotype files that read_plink() does not read, and the way from each to one that it does.

refuse_other_formats <- function(prefix, species) {
  extensions <- c(".vcf", ".vcf.gz", ".vcf.bgz", ".vcf.zst", ".bcf", ".bgen", ".ped", ".tped")
  found <- paste0(prefix, extensions)
  path <- if (any(endsWith(tolower(prefix), extensions))) prefix else found[file.exists(found)][1]
  if (!is.na(path)) refuse_convertible(path.expand(path), species)
  if (file.exists(prefix) && !dir.exists(prefix)) refuse_genotype_table(prefix)
}

refuse_convertible <- function(path, species) {
  stem <- sub("[.](vcf([.](b?gz|zst))?|bcf|bgen|t?ped)$", "", path, ignore.case = TRUE)
  format <- sub("^[.]([a-z]+).*", "\\1", tolower(substring(path, nchar(stem) + 1)))
  beside <- function(extension) c(paste0("--", extension), shQuote(paste0(stem, ".", extension)))
  options <- switch(format,
    bgen = c("ref-first", if (file.exists(paste0(stem, ".sample"))) beside("sample")),
    ped = beside("map"),
    tped = beside("tfam"),
    if (length(grepRaw("##FORMAT=<ID=DS,", top_bytes(path), fixed = TRUE)) > 0) "dosage=DS"
  )
  # Without the first flag plink2 refuses an X that comes with no sexes, or with its PAR unsplit.
  command <- c(
    paste0("plink2 --", format), shQuote(path), options, "--lax-chrx-import --allow-extra-chr",
    if (!is.null(species)) chr_set_option(species), "--make-pgen --out", shQuote(stem)
  )
  abort(
    "'", path, "' is a ", toupper(format),
    " file. Convert it, and give read_plink() the new .pgen:\n  ", paste(command, collapse = " "),
    if (format == "bgen") "\nIf REF is the second allele, as plink2 writes it, use ref-last.",
    if (format %in% c("vcf", "bcf")) "\nFor X, add the sexes with --update-sex, and --split-par.",
    if (is.null(species)) "\nIf the species is not human, add --chr-set."
  )
}

refuse_genotype_table <- function(path) {
  top <- top_bytes(path, 1000)
  top <- rawToChar(top[top > 0 & top < 128])
  # A BIMBAM line has an ID, two alleles, and then dosages.
  gap <- "[,; \t]+"
  bimbam <- paste0("^[^,; \t]+(", gap, "[[:alpha:]\"-]+){2}(", gap, "([0-2]([.][0-9]*)?|NA)){2}")
  format <- if (grepl("^\"?rs[#.]?\"?[,; \t]+\"?alleles", top, ignore.case = TRUE)) {
    "HapMap"
  } else if (grepl(bimbam, top)) {
    "BIMBAM"
  }
  if (!is.null(format)) {
    abort(
      "'", path, "' is a ", format, " file. Read it as a table, and give its allele counts to ",
      "as_genotypes(). The examples in ?as_genotypes show how."
    )
  }
}

# Decompressed, if the file is compressed.
top_bytes <- function(path, count = 2^20) {
  tryCatch(condition = function(c) raw(), {
    connection <- gzfile(path, "rb")
    on.exit(close(connection))
    readBin(connection, "raw", count)
  })
}
