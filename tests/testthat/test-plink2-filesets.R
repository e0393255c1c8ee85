skip_without_plink("plink2")
skip_without(requireNamespace("pgenlibr", quietly = TRUE), "pgenlibr")
withr::local_options(updasc.cache = withr::local_tempdir())

set.seed(1)
counts <- random_dosages(61, 270)
labels <- rep(c(1:26, "X"), each = 10)
ewes <- data.frame(sex = rep(2, 61))
bed <- write_plink(counts, tempfile(), ewes, data.frame(chromosome = labels))
converted <- function(...) run_plink2("--bfile", bed, "--sheep", ...)
read <- function(...) quietly(read_plink(...))

test_that("the species is that of the ##chrSet line, also in a compressed header", {
  for (packing in c("", "vzs")) {
    expect_equal(read(converted("--make-pgen", packing))$variants$chromosome, labels)
  }
  sheep <- converted("--make-pgen")
  expect_warning(read(sheep, "dog"), "`autosomes` is 38, and overrides the 26")
  cow <- run_plink2("--bfile", bed, "--cow --make-pgen")
  expect_error(read(c(sheep, cow)), "different species")
  edit_lines(paste0(sheep, ".pvar"), function(lines) sub("Ct=26", "Ct=x", lines))
  expect_error(read(sheep), "pvar', line 1: ##chrSet")
})

test_that("the species holds in quality control, relatedness and writing", {
  sheep <- converted("--make-pgen")
  g <- read(sheep)
  kept <- quietly(plink_qc(g, maf = 0.15, geno = 0.03, hwe = 0.1, check.sex = FALSE))
  theirs <- run_plink2("--pfile", sheep, "--maf 0.15 --geno 0.03 --hwe 0.1 --write-snplist")
  expect_equal(colnames(kept), readLines(paste0(theirs, ".snplist")))
  expect_equal(relatedness(g), relatedness(as_genotypes(counts)))

  expect_message(prefix <- write_plink(g, tempfile()), "--chr-set 26")
  expect_message(again <- read_plink(prefix), "Taking the species")
  expect_equal(again$variants$chromosome, labels)
  expect_silent(write_plink(g[, 1:220], prefix))
  expect_false(file.exists(species_file(prefix)))
})

test_that("a haploid species is filtered as both PLINKs filter it", {
  skip_without_plink()
  lines <- replace(2 * (counts > 0), runif(length(counts)) < 0.05, 1)
  rice <- write_plink(lines, tempfile())
  pgen <- run_plink2("--bfile", rice, "--rice --make-pgen")
  kept <- function(g) colnames(quietly(plink_qc(g, maf = 0.25, geno = 0.04)))
  filters <- "--maf 0.25 --geno 0.04 --write-snplist"
  listed <- function(out) readLines(paste0(out, ".snplist"))
  expect_equal(kept(read(pgen)), listed(run_plink2("--pfile", pgen, filters)))
  expect_equal(kept(read(rice, "rice")), listed(run_plink(rice, "--rice", filters)))
})

test_that("every fileset that plink2 makes gives the same genotypes", {
  for (command in c("--make-bpgen", "--make-bpgen vzs", "--make-bed vzs")) {
    g <- read(converted(command), "sheep")
    expect_equal(as.matrix(g), counts)
    expect_equal(g$variants$chromosome, labels)
  }
  for (columns in c("-maybefid,-sex,-maybeparents,-phenos", "+sid,+parents")) {
    expect_equal(as.matrix(read(converted(paste0("--make-pgen psam-cols=", columns)))), counts)
  }
})

test_that("a .pgen file with an index of its own is read", {
  prefix <- converted("--make-pgen")
  path <- paste0(prefix, ".pgen")
  bytes <- readBin(path, "raw", file.size(path))
  header <- seq_len(sum(as.integer(bytes[13:16]) * 256^(0:3)))
  writeBin(replace(bytes[header], c(3, 13:16), as.raw(c(0x30, 3, 0, 0, 0))), paste0(path, ".pgi"))
  writeBin(c(as.raw(c(0x6c, 0x1b, 0x20)), bytes[-header]), path)
  expect_equal(as.matrix(read(run_plink2("--pfile", prefix, "--make-pgen"))), counts)
  expect_equal(as.matrix(read(prefix)), counts)
  unlink(paste0(path, ".pgi"))
  expect_error(read(prefix), "no file.*pgi")
})

test_that("a .bed file in sample-major order is read", {
  prefix <- write_plink(counts, tempfile())
  turned <- core_pack_counts(as.integer(t(counts)), ncol(counts))
  writeBin(c(as.raw(c(0x6c, 0x1b, 0)), turned), paste0(prefix, ".bed"))
  expect_equal(as.matrix(read(run_plink2("--bfile", prefix, "--make-bed"))), counts)
  expect_equal(as.matrix(read(prefix)), counts)
})

test_that("samples that differ only in SID are named, joined and written apart", {
  prefix <- run_plink2("--dummy 6 10 acgt --make-pgen")
  ids <- paste0("s", 1:3, "\t", rep(c("blood", "saliva"), each = 3))
  writeLines(c("#IID\tSID\tSEX", paste0(ids, "\t1")), paste0(prefix, ".psam"))
  g <- read(prefix)
  expect_equal(rownames(g), chartr("\t", "_", ids))
  table <- text_file("#IID\tSID\ty", rev(paste0(ids, "\t", 11:16)))
  theirs <- run_plink2("--pfile", prefix, "--pheno", table, "--make-just-psam")
  expect_equal(quietly(read_pheno(table, g))$y, read.delim(paste0(theirs, ".psam"))$y)
  by_individual <- text_file("IID y", "s3 7", "s1 5", "s2 6")
  expect_equal(quietly(read_pheno(by_individual, g))$y, c(5:7, 5:7))
  expect_equal(as.matrix(read_plink(write_plink(g, tempfile()))), as.matrix(g))
  edit_lines(paste0(prefix, ".psam"), function(lines) sub("s3\tsaliva", "s3\tblood", lines))
  expect_error(read(prefix), "line 7: sample \"0 s3 blood\" is a duplicate of line 4")
})

test_that("the command that converts a file with X asks for no sexes, and keeps the species", {
  for (format in c("vcf", "ped", "tped")) {
    path <- paste0(converted("--export", format), ".", format)
    advice <- tryCatch(read_plink(path, "sheep"), error = conditionMessage)
    command <- trimws(strsplit(advice, "\n")[[1]][2])
    # What this release of plink2 warns of, later ones refuse.
    log <- system(paste(command, "--memory 700 2>&1"), intern = TRUE)
    expect_false(any(grepl("Warning|Error", log)))
    expect_equal(read(tools::file_path_sans_ext(path))$variants$chromosome, labels)
  }
})

test_that("the cache knows a fileset by its contents", {
  pgen <- function(counts) {
    paste0(run_plink2("--bfile", write_plink(counts, tempfile()), "--make-pgen format=2"), ".pgen")
  }
  path <- pgen(counts)
  Sys.setFileTime(path, time <- .POSIXct(1e9))
  read(path)
  size <- file.size(path)
  file.copy(pgen(2 - counts), path, overwrite = TRUE)
  Sys.setFileTime(path, time)
  expect_equal(file.size(path), size)
  expect_equal(as.matrix(read(path)), 2 - counts)
  Sys.setFileTime(path, time + 1)
  expect_silent(read_plink(path))
})

test_that("a cache from before contents were recorded keeps its saved handles", {
  prefix <- converted("--make-pgen")
  g <- read(prefix)
  file <- sub("bed$", "rds", g$beds)
  saveRDS(readRDS(file)[c("files", "samples", "dosages", "skipped", "sources")], file)
  expect_equal(as.matrix(read(prefix)), counts)
  expect_equal(as.matrix(g), counts)
})

test_that("the default cache alone drops the copies of filesets that are gone, and has a size", {
  cache <- withr::local_tempdir()
  withr::local_options(updasc.cache = cache)
  saveRDS(1, foreign <- file.path(cache, "notes-0123456789ab.rds"))
  gone <- converted("--make-pgen")
  copy <- read(gone)$beds
  unlink(paste0(gone, ".pgen"))
  staying <- converted("--make-pgen")
  read(staying, cache = cache)
  expect_true(file.exists(copy))
  expect_message(read_plink(staying), "now holds [0-9.]+ kB. Dropped 1 fileset")
  expect_length(dir(cache), 4)
  expect_true(file.exists(foreign) && !file.exists(copy))
})

test_that("a pgenlibr that can overrun its buffer is refused", {
  expect_error(check_pgenlibr("a.pvar", "0.6.1"), "a.pvar.*0.6.2 or later and not 0.6.1")
  expect_error(check_pgenlibr("a.pvar", NULL), "install.packages")
  expect_silent(check_pgenlibr("a.pvar", "0.10.0"))
})
