# PLINK 2 filesets. pgenlibr decodes each once, into a cache that is then mapped:
#   .bed, .bim  the hard calls of the biallelic variants, as a PLINK 1 fileset with ALT as A1;
#   .dosage     if there are dosages, three magic bytes and then a byte for each sample, by variant;
#   .rds        the sizes and times of those and of their sources, which is written last.

dosage_magic <- charToRaw("ud1")

# The files that read_plink() reads in place of each fileset in `sources`.
cached_filesets <- function(sources, samples, cache) {
  cache <- check_string(cache %||% tools::R_user_dir("updasc", "cache"), "cache")
  dir.create(cache, showWarnings = FALSE, recursive = TRUE)
  if (!dir.exists(cache)) abort("The `cache` folder '", cache, "' cannot be made.")
  cache <- normalizePath(cache, winslash = "/")
  records <- lapply(sources, open_cache, samples, cache, FALSE)
  # One design holds them all, so if any has dosages, all need them.
  lacking <- !vapply(records, `[[`, logical(1), "dosages")
  if (!all(lacking)) records[lacking] <- lapply(sources[lacking], open_cache, samples, cache, TRUE)
  skipped <- unlist(lapply(records, `[[`, "skipped"))
  if (length(skipped) > 0) {
    message(
      "Skipping ", count_of(length(skipped), "multiallelic variant"), ": ", quoted(skipped),
      ". To keep them, split them first, as with `bcftools norm -m -any`."
    )
  }
  Map(function(record, source) {
    files <- stats::setNames(record$files$path, sub(".*[.]", "", record$files$path))
    c(files[c("bed", "bim", if (record$dosages) "dosage")], source)
  }, records, sources)
}

# A record of the cache of one fileset, which is written if it is absent or stale.
open_cache <- function(source, samples, cache, needs_dosages) {
  name <- c(basename(strip_extension(source[["pgen"]])), digest(source), if (needs_dosages) "all")
  stem <- file.path(cache, paste(name, collapse = "-"))
  stamps <- file_stamps(unname(source[c("pgen", "pvar")]))
  record <- tryCatch(readRDS(paste0(stem, ".rds")), condition = function(c) NULL)
  is_current <- is.list(record) && identical(record$sources, stamps) &&
    identical(record$files, file_stamps(record$files$path)) &&
    all(dirname(record$files$path) == cache)
  if (!is_current) {
    check_sample_count(source, pgen_header(source[["pgen"]])$samples %||% samples, samples)
    record <- with_pgen(source, samples, function(pgen, pvar) {
      write_cache(pgen, pvar, source, stem, needs_dosages)
    })
    check_stamps(stamps)
    record$sources <- stamps
    write_whole(paste0(stem, ".rds"), function(path) saveRDS(record, path))
  }
  check_sample_count(source, record$samples, samples)
  record
}

# So that filesets of one name in several folders do not share a cache.
digest <- function(source) {
  file <- tempfile()
  on.exit(unlink(file))
  writeLines(enc2utf8(source[["pgen"]]), file, useBytes = TRUE)
  substr(tools::md5sum(file), 1, 12)
}

check_sample_count <- function(source, in_pgen, in_psam) {
  if (in_pgen != in_psam) {
    abort(
      "'", source[["pgen"]], "' has ", count_of(in_pgen, "sample"), ", but '", source[["fam"]],
      "' lists ", with_commas(in_psam), ". They do not belong together."
    )
  }
}

# The errors of pgenlibr do not name the file.
reading <- function(path, code) {
  withCallingHandlers(code, "C++Error" = function(error) {
    abort(
      "'", path, "' cannot be read (", trimws(conditionMessage(error)),
      "). It is truncated or damaged, or does not belong with the other files."
    )
  })
}

# Calls work(pgen, pvar) with pgenlibr's readers of one fileset.
with_pgen <- function(source, samples, work) {
  if (!requireNamespace("pgenlibr", quietly = TRUE)) {
    abort("'", source[["pgen"]], "' needs the pgenlibr package: install.packages(\"pgenlibr\").")
  }
  pvar <- reading(source[["pvar"]], pgenlibr::NewPvar(source[["pvar"]]))
  on.exit(pgenlibr::ClosePvar(pvar))
  reading(source[["pgen"]], {
    pgen <- pgenlibr::NewPgen(source[["pgen"]], pvar, samples)
    on.exit(pgenlibr::ClosePgen(pgen), add = TRUE, after = FALSE)
    work(pgen, pvar)
  })
}

write_cache <- function(pgen, pvar, source, stem, needs_dosages) {
  samples <- pgenlibr::GetRawSampleCt(pgen)
  variants <- pvar_table(pvar)
  kept <- biallelic_variants(pvar)
  if (length(kept) == 0) abort("'", source[["pvar"]], "' has no variant with two alleles.")
  dosages <- needs_dosages ||
    pgen_header(source[["pgen"]])$may_have_dosages && has_dosages(pgen, kept)
  paths <- paste0(stem, c(".bed", ".bim", if (dosages) ".dosage"))
  bytes <- length(kept) * samples * if (dosages) 1.25 else 0.25
  message(
    "Decoding '", source[["pgen"]], "' into ",
    format(structure(bytes, class = "object_size"), "auto", "SI"), " in '", dirname(stem),
    "'. Later calls reuse that; `cache` chooses another folder."
  )
  write_whole(paths, function(temporary) {
    write_fields(lapply(variants, `[`, kept), temporary[2])
    decode_pgen(pgen, kept, temporary[-2])
  })
  if (!dosages) unlink(paste0(stem, ".dosage"))
  list(
    files = file_stamps(paths), samples = samples, dosages = dosages, skipped = variants$id[-kept]
  )
}

# The third byte is the storage mode. Mode 1 is a .bed file and mode 2 has hard calls alone. From
# mode 16 on, variants whose type takes four bits have neither phase nor dosages.
pgen_header <- function(path) {
  if (file.access(path, 4) != 0) abort("'", path, "' cannot be read: permission denied.")
  bytes <- readBin(path, "raw", 12)
  if (length(bytes) < 4 || any(bytes[1:2] != bed_magic[1:2])) {
    abort("'", path, "' is not a PLINK 2 .pgen file: it does not start with the magic bytes 6c 1b.")
  }
  values <- as.integer(bytes)
  list(
    samples = if (values[3] > 1 && length(bytes) >= 11) sum(values[8:11] * 256^(0:3)),
    may_have_dosages = values[3] > 2 && !isTRUE(values[3] >= 16 && values[12] %% 16 < 4)
  )
}

biallelic_variants <- function(pvar) {
  numbers <- seq_len(pgenlibr::GetVariantCt(pvar))
  if (pgenlibr::GetMaxAlleleCt(pvar) <= 2) {
    return(numbers)
  }
  which(vapply(numbers, pgenlibr::GetAlleleCt, integer(1), pvar_or_pgen = pvar) <= 2)
}

# The columns of a .bim file.
pvar_table <- function(pvar) {
  numbers <- seq_len(pgenlibr::GetVariantCt(pvar))
  each <- function(get, value, ...) vapply(numbers, get, value, pvar = pvar, ...)
  list(
    chromosome = each(pgenlibr::GetVariantChrom, ""), id = each(pgenlibr::GetVariantId, ""),
    cm = integer(length(numbers)), position = each(pgenlibr::GetVariantPos, 0L),
    a1 = each(pgenlibr::GetAlleleCode, "", 2L), a2 = each(pgenlibr::GetAlleleCode, "", 1L)
  )
}

# Imputed data show it at once. Only phased hard calls are read to the end.
has_dosages <- function(pgen, variants) {
  calls <- pgenlibr::Buf(pgen)
  dosages <- pgenlibr::Buf(pgen)
  for (variant in variants) {
    pgenlibr::ReadHardcalls(pgen, calls, variant)
    pgenlibr::Read(pgen, dosages, variant)
    if (!identical(calls, dosages)) {
      return(TRUE)
    }
  }
  FALSE
}

# Writes the hard calls to the first of `paths`, and the dosages to the second if there is one.
decode_pgen <- function(pgen, variants, paths) {
  connections <- list()
  on.exit(for (connection in connections) close(connection))
  for (at in seq_along(paths)) {
    connections[[at]] <- file(paths[at], "wb")
    writeBin(list(bed_magic, dosage_magic)[[at]], connections[[at]])
  }
  calls <- pgenlibr::IntBuf(pgen)
  dosages <- pgenlibr::Buf(pgen)
  for (variant in variants) {
    pgenlibr::ReadHardcalls(pgen, calls, variant)
    writeBin(core_pack_counts(calls, length(calls)), connections[[1]])
    if (length(paths) == 1) next
    pgenlibr::Read(pgen, dosages, variant)
    writeBin(core_pack_dosages(dosages), connections[[2]])
  }
}

# Rows: the samples with a dosage, and the sums of their dosages and of the squares. They are read
# from the .pgen files, since rounding would lower the frequency of a rare variant.
dosage_sums <- function(g) {
  check_stamps(g$stamps)
  sums <- matrix(0, 3, ncol(g))
  firsts <- cumsum(c(0, g$counts))
  files <- findInterval(g$columns - 1, firsts)
  for (file in unique(files)) {
    source <- c(pgen = g$pgens[file], pvar = g$pvars[file])
    sums[, files == file] <- with_pgen(source, nrow(g$samples), function(pgen, pvar) {
      variants <- biallelic_variants(pvar)[g$columns[files == file] - firsts[file]]
      dosages <- pgenlibr::Buf(pgen)
      vapply(variants, function(variant) {
        pgenlibr::Read(pgen, dosages, variant)
        core_dosage_sums(dosages, g$rows)
      }, numeric(3))
    })
  }
  sums
}
