g <- read_plink(example_file("bed"))[, 1:400]
fit <- updasc(g)
scan <- marginal_scan(g)
old_file <- function(name) {
  writeLines("old", name)
  name
}
contents <- function() tools::md5sum(list.files(all.files = TRUE, no.. = TRUE))

test_that("a write that runs out of room is an error, and changes no file", {
  skip_on_os("windows")
  withr::local_dir(withr::local_tempdir())
  saveRDS(list(g = g, scan = scan), objects <- withr::local_tempfile())
  for (name in c("a.tsv.gz", "a.tsv.gz-meta.yaml", "a.tsv", "a.bed", "a.bim")) old_file(name)
  before <- contents()
  script <- text_file(
    "library(updasc)", sprintf("attach(readRDS('%s'))", objects),
    "for (f in c('a.tsv.gz', 'a.tsv')) try(write_sumstats(scan, f))", "try(write_plink(g, 'a'))"
  )
  rscript <- file.path(R.home("bin"), "Rscript")
  command <- paste("trap '' XFSZ; ulimit -f 4;", rscript, script, "2>&1")
  said <- withr::with_envvar(c(R_TESTS = ""), system(command, intern = TRUE))
  expect_length(grep("Cannot write 'a", said), 3)
  expect_equal(contents(), before)
})

test_that("if one file cannot be put in place, the others are as they were", {
  withr::local_dir(withr::local_tempdir())
  old_file("kept")
  before <- contents()
  expect_error(write_score(fit, "kept", freq.file = "absent/f"), "does not exist")
  expect_error(write_whole(c("kept", "new", "last"), function(paths) unlink(paths[3])), "replace")
  expect_equal(contents(), before)
})

test_that("a file keeps its mode and its links", {
  skip_on_os("windows")
  withr::local_dir(withr::local_tempdir())
  Sys.chmod(c(old_file("private"), old_file("p.bed")), "600")
  write_score(fit, "private")
  write_plink(g, "p")
  expect_equal(format(file.mode(c("private", "p.bed"))), c("600", "600"))
  dir.create("folder")
  file.symlink(c("../private", "folder/link", "absent"), c("folder/link", "chain", "dangling"))
  write_score(fit, "dangling", freq.file = "chain")
  expect_equal(Sys.readlink(c("chain", "dangling")), c("folder/link", "absent"))
  expect_equal(substr(c(readLines("absent", 1), readLines("private", 1)), 1, 2), c("ID", "#I"))
  file.symlink("loop", "loop")
  expect_error(write_score(fit, "loop"), "not an ordinary file")
})

test_that("no output replaces an input or another output", {
  skip_on_os("windows")
  withr::local_dir(withr::local_tempdir())
  own <- read_plink(write_plink(g, "own"))
  file.symlink("own.fam", "other.fam")
  before <- contents()
  for (prefix in c("own", "./own.bed", "other")) {
    expect_error(write_plink(own[1:100, 1:10], prefix), "a file of the genotypes")
  }
  expect_error(write_score(fit, "own.bim"), "a file of the genotypes")
  expect_error(quietly(write_sumstats(scan, "own.fam")), "a file of the genotypes")
  expect_error(write_score(fit, "s", freq.file = "./s"), "are one file")
  expect_equal(contents(), before)
})

test_that("labels that disagree with the data are refused, and new ones are not", {
  view <- g[1:50, 1:20]
  for (x in list(view, as.matrix(view))) {
    for (rows in list(20:1, 2:21)) {
      expect_error(write_plink(x, tempfile(), variants = g$variants[rows, 1:6]), "another order")
      expect_error(write_plink(x, tempfile(), g$samples[c(rows, 22:51), 1:2]), "another order")
    }
    renamed <- as_fileset(x, data.frame(IID = 50:1), data.frame(id = letters[1:20]))
    expect_equal(as.matrix(renamed), as.matrix(view), ignore_attr = TRUE)
  }
  expect_error(write_plink(view, tempfile(), variants = g$variants[21:40, ]), "another order")
})

test_that("an ID that would break a row is refused by every writer", {
  set.seed(1)
  x <- random_dosages(100, 2, 0)
  for (id in c("a\tb", "c\nd", "e f", "g\u00a0h", "\"i")) {
    odd <- as_genotypes(unname(x), data.frame(id = c(id, "rs1"), a1 = "A", a2 = "G"))
    own <- updasc(odd, x[, 1] + rnorm(100, sd = 0.1))
    expect_error(write_plink(odd, tempfile()), "A field cannot")
    for (format in c("plink", "pgs")) {
      expect_error(write_score(own, tempfile(), format = format), "A field cannot")
    }
    expect_error(write_sumstats(marginal_scan(odd, rnorm(100)), tempfile()), "A field cannot")
  }
  expect_error(write_plink(x[1:2, ], tempfile(), data.frame(FID = c("#1", "2"))), "with #")
})

# The patterns are those of the two Catalogs' validators.
set.seed(1)
counts <- random_dosages(400, 100, 0)
sites <- data.frame(
  chromosome = rep(c("1", "X", "XY", "Y", "MT"), each = 20), position = 1e5 * 1:100, a1 = "A",
  a2 = "G", id = c(paste0("rs", 1:10), paste0("1:", 11:100, ":G-A"))
)
sexed <- as_genotypes(unname(counts), sites)

test_that("statistics are valid GWAS-SSF, and read back the same", {
  scan <- marginal_scan(sexed, rep(0:1, c(300, 100)), family = "binomial")
  attr(scan, "cases") <- c(100, 300)
  file <- withr::local_tempfile(fileext = ".tsv.gz")
  expect_message(write_sumstats(scan, file), "no genome assembly")
  table <- read.delim(file, colClasses = "character", na.strings = "#NA")
  expect_false(anyNA(table[1:8]))
  expect_setequal(table$chromosome, c(1, 23:25))
  expect_match(c(table$base_pair_location, table$n), "^[0-9]+$")
  expect_match(table$variant_id, "^[0-9]+_[0-9]+_G_A$")
  expect_match(na.omit(table$rsid), "^rs[0-9]+$")
  metadata <- c("genome_assembly: \"NR\"", "case_count: 100", "control_count: 300")
  expect_true(all(metadata %in% trimws(readLines(paste0(file, "-meta.yaml")))))

  direct <- quiet_sumstats(scan, sexed)
  expect_equal(direct$n, 300)
  expect_equal(direct$variants$z, scan$statistic)
  moved <- as_genotypes(unname(counts), transform(sites, position = position + 7))
  for (s in list(
    quiet_sumstats(file, moved), quiet_sumstats(table[names(table) != "variant_name"], sexed)
  )) {
    fields <- c("variant", "z", "n")
    expect_equal(s$variants[fields], direct$variants[fields], tolerance = 1e-5)
  }
})

test_that("a score is a valid scoring file of the PGS Catalog", {
  y <- counts[, 1] + counts[, 15] + counts[, 90] + rnorm(400, sd = 0.1)
  file <- withr::local_tempfile(fileext = ".txt.gz")
  written <- function(...) {
    own <- updasc(as_genotypes(unname(counts), transform(sites, ...)), y)
    write_score(own, file, format = "pgs")
    read.delim(file, comment.char = "#", colClasses = "character")
  }
  table <- expect_silent(written(a1 = "a"))
  expect_equal(readBin(file, "raw", 2), as.raw(c(0x1f, 0x8b)))
  expect_length(grep("^#", readLines(file)), 14)
  expect_equal(table$rsID, c("rs1", "", ""))
  expect_equal(table$variant_description, c("", sites$id[c(15, 90)]))
  expect_equal(table$chr_position, c("100000", "1500000", "9000000"))
  expect_equal(table$effect_allele, rep("A", 3))
  unplaced <- expect_silent(written(id = paste0("rs", 1:100), position = replace(position, 1, 0)))
  expect_null(unplaced$chr_position)
  expect_warning(written(a1 = "I", a2 = "D"), "would refuse \"rs1\"")
  expect_warning(written(position = replace(position, 1, 0)), "would refuse \"rs1\"\\.")
})

test_that("a path's score is that of lambda.refit", {
  expect_equal(write_score(fit, tempfile())$BETA, coef(fit, "lambda.refit")@x[-1])
})

test_that("write_plink() makes no hidden files, and warns of cases that PLINK would misread", {
  expect_error(write_plink(g, paste0(tempdir(), "/")), "is a folder")
  coded <- function(codes) write_plink(g[1:3, ], tempfile(), data.frame(phenotype = c(codes, NA)))
  expect_warning(coded(0:1), "0 as missing")
  expect_silent(coded(1:2))
})
