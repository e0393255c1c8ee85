# The example files that Debian ships with GEMMA and BOLT-LMM, and what the PLINKs write.

test_that("GEMMA's mice are read, with their further phenotypes", {
  folder <- "/usr/share/doc/gemma/example"
  skip_without(file.exists(file.path(folder, "mouse_hs1940.bed.gz")), "gemma-doc")
  skip_without_plink()
  expect_error(read_plink(file.path(folder, "mouse_hs1940")), "bed.gz' is compressed")
  prefix <- tempfile()
  for (extension in c(".bed", ".bim", ".fam")) {
    bytes <- top_bytes(file.path(folder, paste0("mouse_hs1940", extension, ".gz")), 1e7)
    writeBin(bytes, paste0(prefix, extension))
  }
  g <- read_plink(prefix, autosomes = "mouse")
  path <- file.path(folder, "mouse_hs1940.pheno.txt.gz")
  traits <- read_pheno(path, g, id = FALSE)
  expect_equal(traits[-(1:2)], read.table(path), ignore_attr = TRUE)
  expect_equal(g$samples$phenotype, traits$PHENO1)
  expect_equal(quietly(read_pheno(paste0(prefix, ".fam"), g))[names(traits)], traits)
  kept <- quietly(plink_qc(g, 0.01, 0.01, 1e-4, nonfounders = TRUE))
  out <- run_plink(
    prefix, "--mouse --nonfounders --maf 0.01 --geno 0.01 --hwe 1e-4 --write-snplist"
  )
  expect_equal(colnames(kept), readLines(paste0(out, ".snplist")))
})

test_that("BOLT-LMM's table is read as PLINK 2 reads it, and as both PLINKs write it", {
  archive <- "/usr/share/doc/bolt-lmm/examples/examples.tar.xz"
  skip_without(file.exists(archive), "bolt-lmm-example")
  skip_without_plink("plink2")
  folder <- withr::local_tempdir()
  untar(archive, exdir = folder)
  prefix <- file.path(folder, "EUR_subset")
  g <- read_plink(prefix)
  path <- paste0(prefix, ".pheno.covars")
  table <- quietly(read_pheno(path, g))
  options <- c("--covar", path, "--covar-name QCOV1 QCOV2 --write-covar")
  for (out in list(run_plink(prefix, options), run_plink2("--bfile", prefix, options))) {
    written <- quietly(read_pheno(paste0(out, ".cov"), g, columns = c("QCOV1", "QCOV2")))
    expect_equal(written, table[names(written)], tolerance = 1e-5)
  }
  expect_equal(levels(table$CAT_COV), c("A", "B"))
})
