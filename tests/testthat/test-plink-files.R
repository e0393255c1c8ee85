g <- read_plink(example_file("bed"))

tables_of <- function(g) list(g$samples, g$variants)

test_that("genotypes are PLINK's A1 counts, and PLINK reads what is written", {
  skip_without_plink()
  set.seed(1)
  for (n in 8:11) {
    dosages <- random_dosages(n, 7, missing = 0.2)
    prefix <- write_plink(dosages, tempfile())
    recoded <- read.table(paste0(run_plink(prefix, "--recode A"), ".raw"), header = TRUE)
    expect_equal(as.matrix(recoded[-(1:6)]), dosages, ignore_attr = TRUE)
    expect_identical(as.matrix(read_plink(run_plink(prefix, "--make-bed"))), dosages)
  }
})

test_that("write_plink() is the inverse of read_plink()", {
  copy <- read_plink(write_plink(g, tempfile()))
  expect_equal(tables_of(copy), tables_of(g))
  expect_equal(unname(tools::md5sum(copy$beds)), unname(tools::md5sum(g$beds)))
  view <- g[c(9, 2, 5), 600:590]
  expect_equal(as.matrix(read_plink(write_plink(view, tempfile()))), as.matrix(view))
})

test_that("views index as a matrix does", {
  dense <- as.matrix(g)
  expect_equal(as.matrix(g[-(1:3), c(9, 9, 2)][2:5, ]), dense[5:8, c(9, 9, 2)])
  expect_equal(as.matrix(g[rownames(g)[4], "snp7"]), dense[4, "snp7", drop = FALSE])
  expect_equal(dim(g[seq_len(300) <= 10, ]), c(10, 600))
  expect_output(print(g[1:10, ]), "10 samples x 600 variants")
  expect_error(g[301, ], "sample index")
  expect_error(g[, "rs1"], "not found: \"rs1\"")
  expect_error(g[1:3], "as a matrix")
})

test_that("several filesets are read as one", {
  parts <- c(write_plink(g[, 1:100], tempfile()), write_plink(g[, 101:600], tempfile()))
  expect_equal(as.matrix(read_plink(parts)), as.matrix(g))
  expect_same_path(updasc(read_plink(parts)), updasc(g))
})

test_that("filesets and views are joined by sample ID", {
  dense <- as.matrix(g)
  views <- list(g[1:201, 1:10], g[300:100, 11:20], g[c(7, 250, 3), 21:30])
  expected <- dense[c(1:201, 300:202), 1:30]
  for (view in views) expected[!rownames(expected) %in% rownames(view), colnames(view)] <- NA
  prefixes <- vapply(views, function(view) write_plink(view, tempfile()), "")
  expect_message(joined <- read_plink(prefixes), "300 samples by ID.*missing calls")
  expect_equal(as.matrix(joined), expected)
  expect_equal(joined$samples$phenotype, g$samples$phenotype[c(1:201, 300:202)])
  expect_equal(as.matrix(quietly(do.call(cbind, views))), expected)
  expect_equal(as.matrix(read_plink(write_plink(joined, tempfile()))), expected)
  expect_equal(as.matrix(expect_silent(cbind(g[9:1, 4:6], g[1:9, 1:3]))), dense[9:1, c(4:6, 1:3)])
  expect_same_path(updasc(quietly(cbind(g[, 1:100], as_fileset(g[300:1, -(1:100)])))), updasc(g))

  dosages <- matrix(300:1 / 150, dimnames = list(rev(rownames(g)), "imputed"))
  mixed <- quietly(cbind(g[, 1:2], as_genotypes(dosages, samples = data.frame(FID = rep(0, 300)))))
  expect_equal(as.matrix(mixed), cbind(dense[, 1:2], imputed = 1:300 / 150), tolerance = 0.01)
  expect_equal(anyDuplicated(colnames(quietly(cbind(g[, 1:2], g[, 2:3])))), 0)
  expect_error(cbind(g[1:5, ], g[6:9, ]), "No sample of argument 2")
  shared <- paste0(colnames(g)[3], "\" is in argument 1 and in argument 2")
  expect_error(cbind(g[1:200, 1:3], g[100:300, 3:5]), shared)
  expect_error(cbind(g[c(1, 1), ], g), "repeated in argument 1")
  expect_equal(as.matrix(cbind(g[c(1, 1), 1], g[c(1, 1), 2])), dense[c(1, 1), 1:2])
  expect_error(cbind(g, dense), "must be genotypes")
  expect_error(rbind(g, g), "cannot be stacked")
})

test_that("a handle travels, and notices a moved or changed file", {
  prefix <- local_fileset()
  handle <- withr::with_dir(dirname(prefix), read_plink("copy.bed"))[1:5, ]
  expect_equal(
    in_new_r(function(g) updasc:::as.matrix.updasc_genotypes(g), handle), as.matrix(g[1:5, ])
  )
  Sys.setFileTime(paste0(prefix, ".bed"), Sys.time() + 60)
  expect_error(as.matrix(handle), "copy.bed' has changed")
  unlink(paste0(prefix, ".bed"))
  expect_error(updasc(handle), "copy.bed' is not found")
})

test_that("a prefix may start with a tilde", {
  skip_without_fork()
  prefix <- local_fileset()
  withr::local_envvar(HOME = dirname(prefix))
  expect_equal(in_new_r(function() dim(updasc::read_plink("~/copy"))), dim(g))
})

test_that("IDs, alleles and chromosomes are read as text", {
  prefix <- write_plink(matrix(1, 2, 4), tempfile())
  writeLines(c("007 007 0 0 1 -9", "1e3 T 0.0 0 2.0 NA"), paste0(prefix, ".fam"))
  writeLines(
    c("chr1 . 0 10 T F", "23.0 rs1 0 20 T F", "X rs1 0 30 T F", "chrX NA 0 40 T F"),
    paste0(prefix, ".bim")
  )
  expect_message(odd <- read_plink(prefix), "3 variants with a duplicate")
  expect_equal(dimnames(odd), list(c("007", "T"), c("1:10:T:F", "X:20:T:F", "X:30:T:F", "NA")))
  expect_equal(odd$variants$chromosome, c("1", "X", "X", "X"))
  expect_equal(odd$samples[2, c("father", "sex")], list("0", 2), ignore_attr = TRUE)
  expect_equal(odd$samples$phenotype, c(NA_real_, NA_real_))
})

test_that(".fam and .bim files are read as people save them", {
  for (extension in c("fam", "bim")) {
    for (save in ways_to_save) {
      prefix <- local_fileset()
      save(readLines(example_file(extension)), paste0(prefix, ".", extension))
      expect_equal(tables_of(suppressMessages(read_plink(prefix))), tables_of(g))
    }
  }
})

test_that("damaged filesets are refused with the cause", {
  with_bed <- function(edit) {
    prefix <- local_fileset()
    writeBin(edit(readBin(example_file("bed"), "raw", 1e6)), paste0(prefix, ".bed"))
    read_plink(prefix)
  }
  with_text <- function(extension, edit) {
    prefix <- local_fileset()
    edit_lines(paste0(prefix, ".", extension), edit)
    read_plink(prefix)
  }
  expect_error(with_bed(function(bytes) head(bytes, -1)), "truncated")
  expect_error(with_bed(function(bytes) raw()), "magic bytes")
  expect_error(with_bed(rev), "magic bytes")
  expect_error(with_bed(function(bytes) replace(bytes, 3, as.raw(16))), "pgen")
  expect_error(read_plink("study.vcf.gz"), "plink2 --vcf .study.vcf.gz. --lax-chrx-import")
  expect_error(read_plink(tempfile()), "no file")
  expect_error(
    with_text("bim", function(lines) replace(lines, 5, "1\tsnp5\t0")),
    "bim', line 5: it has 3 fields"
  )
  expect_error(with_text("bim", function(lines) sub("\t50000\t", "\t50.000\t", lines)), "line 1")
  expect_error(with_text("bim", function(lines) lines[-1]), "does not belong")
  expect_error(
    with_text("fam", function(lines) lines[c(1, 1, 3:300)]), "line 2.*duplicate of line 1"
  )
  expect_error(with_text("fam", function(lines) character()), "empty")
})

test_that("a .fam file that lacks a sample is noticed within the last byte", {
  prefix <- write_plink(matrix(0:2, 8, 6), tempfile())
  edit_lines(paste0(prefix, ".fam"), function(lines) lines[-2])
  expect_warning(read_plink(prefix), "more samples than the 7")
})

test_that("a failed write leaves the old files whole and nothing else", {
  prefix <- local_fileset()
  before <- tools::md5sum(list.files(dirname(prefix), full.names = TRUE))
  expect_error(write_plink(matrix(c(0, 0.5), 2, 2), prefix), "0.5 at row 2, column 1")
  expect_error(write_plink(g[c(1, 1), ], prefix), "appears twice")
  expect_error(write_plink(g[1:2, ], prefix, data.frame(IID = c("a b", "c"))), "space")
  expect_equal(tools::md5sum(list.files(dirname(prefix), full.names = TRUE)), before)
  expect_error(write_plink(g, file.path(prefix, "absent", "x")), "does not exist")
})

edited_fileset <- function(extension, edit, prefix = local_fileset(parent.frame())) {
  edit_lines(paste0(prefix, ".", extension), function(lines) {
    do.call(paste, edit(read.table(text = lines, colClasses = "character")))
  })
  prefix
}

test_that("what PLINK accepts as a .fam or .bim file is read as it reads it", {
  batches <- edited_fileset("fam", function(fam) transform(fam, V6 = "Batch_b001"))
  expect_message(biobank <- read_plink(batches), "no phenotype")
  expect_equal(biobank$samples, transform(g$samples, phenotype = NA_real_))
  expect_equal(
    read_plink(edited_fileset("fam", function(fam) cbind(fam, 1.5, NA)))$samples, g$samples
  )
  expect_equal(
    read_plink(edited_fileset("bim", function(bim) bim[-3]))$variants[-3], g$variants[-3]
  )
  stray <- edited_fileset("fam", function(fam) replace(fam, cbind(2, c(2, 6)), c("a\"b", "x")))
  expect_warning(stray <- read_plink(stray), "line 2: \"x\"")
  expect_equal(as.list(stray$samples[2, c(2, 6)]), list(IID = "a\"b", phenotype = NA_real_))
  spaced <- edited_fileset("fam", function(fam) replace(fam, cbind(3, 6), "1 5"))
  expect_warning(read_plink(spaced), "line 3 has more fields")

  headed <- edited_fileset("bim", function(bim) {
    rbind(c("#CHROM", "POS", "ID", "REF", "ALT"), bim[c(1, 4, 2, 6, 5)])
  })
  edited_fileset("fam", function(fam) rbind(c("#IID", "SEX", "height"), fam[c(2, 5, 6)]), headed)
  expect_equal(read_plink(headed)$variants[-3], g$variants[-3])
  expect_equal(read_plink(headed)$samples[c(2, 5, 6)], g$samples[c(2, 5, 6)])
  expect_error(read_plink(paste0(tempfile(), ".bed.gz")), "Decompress")
})

test_that("the species decides which chromosome is X, and labels are written as they were read", {
  labelled <- function(labels) {
    write_plink(
      matrix(1, 2, length(labels)), tempfile(), variants = data.frame(chromosome = labels)
    )
  }
  chromosomes <- function(...) read_plink(...)$variants$chromosome
  expect_equal(chromosomes(labelled(c(23, 24, 27)), "sheep"), c("23", "24", "X"))
  expect_equal(chromosomes(labelled(29:33), 29), c("29", "X", "Y", "XY", "MT"))
  expect_message(expect_equal(chromosomes(labelled(29:30)), c("29", "30")), "`autosomes`")
  expect_error(chromosomes(labelled(30), "mouse"), "`autosomes` is 19")
  expect_error(chromosomes(labelled(1), "yeti"), "`autosomes` must be one of")
  labels <- c("chr1", "PAR1", "X", "X", "PAR2", "24")
  copy <- write_plink(read_plink(labelled(labels))[, -3], tempfile())
  expect_equal(read.table(paste0(copy, ".bim"))$V1, labels[-3])
})

test_that("a large file is read as it was written, and a damaged one is diagnosed", {
  set.seed(1)
  p <- 6000
  variants <- data.frame(
    chromosome = "1", id = paste0("rs", 1:p, c("", ";x")), cm = round(runif(p), 4), position = 1:p,
    a1 = "T", a2 = "NA"
  )
  prefix <- write_plink(matrix(1, 2, p), tempfile(), variants = variants)
  path <- paste0(prefix, ".bim")
  lines <- readLines(path)
  for (save in ways_to_save[!names(ways_to_save) %in% "semicolons"]) {
    save(lines, path)
    expect_equal(quietly(read_plink(prefix))$variants[1:6], variants)
  }
  for (damaged in c("50.000\tA\tG", "\tA\tG", "5\tA", "5\t\tG")) {
    writeLines(replace(lines, 5000, paste0("1\tx\t0\t", damaged)), path)
    expect_error(read_plink(prefix), "line 5000")
  }
})

test_that("a .bed file that is truncated or overwritten while it is open gives an error", {
  skip_without_fork()
  for (size in c(3, file.size(example_file("bed")))) {
    prefix <- local_fileset()
    Sys.setFileTime(paste0(prefix, ".bed"), Sys.time() - 60)
    damage_and_read <- function(design) {
      writeBin(raw(size), paste0(prefix, ".bed"))
      design_cross(design, matrix(1, 300))
    }
    expect_error(
      with_design(
        read_plink(prefix), 1:300, rep(1 / 300, 300), runtime_settings(), damage_and_read
      ),
      "copy.bed' has changed"
    )
  }
})
