g <- read_plink(example_file("bed"))

test_that("several traits get the scans that each gets alone", {
  set.seed(1)
  dosages <- random_dosages(120, 40, missing = 0.05)
  g <- on_chromosomes(dosages, 2)
  age <- rnorm(120)
  traits <- data.frame(a = rnorm(120), gaps = replace(rnorm(120), 1:9, NA), b = rnorm(120) + age)
  alone <- function(traits, ...) {
    scans <- suppressMessages(lapply(traits, marginal_scan, x = g, ...))
    structure(scans, class = c("updasc_scans", "list"))
  }
  expect_equal(marginal_scan(g, traits, age), alone(traits, covariates = age))
  expect_equal(marginal_scan(g, traits, kinship = TRUE), alone(traits, kinship = TRUE))
  cases <- as.data.frame(1 * (traits[-2] > 0))
  expect_equal(marginal_scan(g, cases, family = "binomial"), alone(cases, family = "binomial"))
  expect_error(marginal_scan(g, cbind(traits, flat = 1)), "\"flat\".*constant")
})

test_that("several traits' scans are printed, drawn and written together", {
  set.seed(1)
  scans <- marginal_scan(g, data.frame(a = rnorm(nrow(g)), b = rnorm(nrow(g))))
  expect_output(print(scans), "2 traits")
  expect_equal(summary(scans)$p.value[2], min(scans$b$p.value, na.rm = TRUE))
  expect_equal(summary(scans, 0.5)$significant[1], sum(scans$a$p.value < 0.5, na.rm = TRUE))
  write.csv(scans, file <- tempfile(), row.names = FALSE)
  expect_equal(read.csv(file)$estimate, c(scans$a$estimate, scans$b$estimate))
  expect_equal(names(tidy(scans))[1:2], c("trait", "term"))
  dir.create(folder <- tempfile())
  withr::with_pdf(file.path(folder, "%d.pdf"), onefile = FALSE, plot(scans))
  expect_length(list.files(folder), 2)
})

test_that("the heritability's standard error is GEMMA's", {
  set.seed(1)
  dosages <- sibling_dosages(150, 400)
  y <- drop(scale(dosages %*% rnorm(400))) + rnorm(300)
  prefix <- write_plink(dosages, tempfile(), data.frame(phenotype = y))
  kinship <- paste0(run_gemma(prefix, "-gk 1"), ".cXX.txt")
  log <- readLines(paste0(run_gemma(prefix, "-k", kinship, "-lmm 1"), ".log.txt"))
  theirs <- as.numeric(sub(".*= ", "", grep("se(pve)", log, fixed = TRUE, value = TRUE)))
  scan <- marginal_scan(read_plink(prefix), kinship = as.matrix(read.table(kinship)))
  expect_equal(attr(scan, "heritability.se"), theirs, tolerance = 0.02)
  expect_output(print(scan), "standard")
})

test_that("a scan is written as GWAS-SSF", {
  set.seed(1)
  x <- cbind(random_dosages(200, 3, missing = 0.05), 1)
  variants <- data.frame(
    chromosome = c("X", "10", "2", "2"), id = c("rs1", "probe", "rs3", "rs4"),
    position = c(5, 1e8, 7, 8), a1 = "A", a2 = c("C", "G", "T", "C")
  )
  y <- replace(x[, 3], is.na(x[, 3]), 0) + rnorm(200, sd = 0.01)
  scan <- marginal_scan(as_genotypes(unname(x), variants), y, robust = FALSE)
  for (file in tempfile(fileext = c(".tsv", ".tsv.gz"))) {
    expect_message(write_sumstats(scan, file, "GRCh38"), "1 variant without a test")
    table <- read.delim(file, na.strings = "#NA", colClasses = c(p_value = "character"))
    metadata <- readLines(paste0(file, "-meta.yaml"))
    expect_match(metadata, tools::md5sum(file), all = FALSE)
  }
  expect_equal(names(table)[1:8], c(
    "chromosome", "base_pair_location", "effect_allele", "other_allele", "beta", "standard_error",
    "effect_allele_frequency", "p_value"
  ))
  expect_equal(table$chromosome, c(2, 10, 23))
  expect_equal(table$rsid, c("rs3", NA, "rs1"))
  expect_equal(table$other_allele, c("T", "G", "C"))
  expect_equal(table$n, unname(colSums(!is.na(x))[3:1]))
  expect_equal(table$effect_allele_frequency, unname(colMeans(x, TRUE)[3:1]) / 2, tolerance = 1e-5)
  expect_equal(as.numeric(table$p_value[2:3]), scan$p.value[2:1], tolerance = 1e-5)
  expect_match(table$p_value[1], "^[1-9][.][0-9]+e-3[0-9]{2}$")
  expect_warning(write_sumstats(marginal_scan(as_genotypes(x[, 1:3]), y), file), "not \"B\"")
  expect_error(write_sumstats(scan[1:3], file), "`scan` must be")
  expect_error(write_sumstats(scan), "`file`")
})

test_that("loci and scans are saved, summarized and drawn", {
  loci <- find_loci(g)
  for (table in list(as.data.frame(loci), tidy(loci), loci$loci[2:3, ])) {
    write.csv(table, file <- tempfile())
    expect_true(is.list(table$credible.set))
    expect_equal(strsplit(read.csv(file)$credible.set, ";"), unclass(table$credible.set))
  }
  table$credible.set[[1]] <- c("1:5:A:C,G", "rs2")
  write.csv(table, file)
  expect_equal(read.csv(file)$credible.set[1], "1:5:A:C,G;rs2")
  expect_output(print(summary(loci)), "(?s)p.value.*snp50, snp51", perl = TRUE)
  scan <- loci$scan
  expect_equal(tidy(scan)$term, scan$variant)
  expect_equal(summary(scan, 1e-3)$significant, sum(scan$p.value < 1e-3, na.rm = TRUE))
  expect_output(print(summary(scan)), "snp300")
  withr::local_pdf(NULL)
  expect_silent(plot(scan, threshold = 1e-3))
  expect_error(plot(scan, threshold = 2), "`threshold`")
})
