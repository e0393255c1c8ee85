skip_without_plink("plink2")
skip_without(requireNamespace("pgenlibr", quietly = TRUE), "pgenlibr")
withr::local_options(updasc.cache = withr::local_tempdir())

# Phased calls with gaps and rare variants, and dosages for the first `imputed` variants.
write_vcf <- function(n, p, imputed = p, chromosome = 1, alt = "G") {
  frequency <- rep(runif(p, 0, 0.7)^2, each = n)
  first <- rbinom(n * p, 1, frequency)
  second <- rbinom(n * p, 1, frequency)
  doubt <- rep(runif(p)^4 * (seq_len(p) <= imputed), each = n) * runif(n * p)
  dosage <- (1 - doubt) * (first + second) + doubt * 2 * frequency
  cells <- ifelse(
    doubt > 0.05, sprintf("./.:%.3f", dosage), sprintf("%d|%d:%.3f", first, second, dosage)
  )
  cells[runif(n * p) < rep(runif(p, 0, 0.03), each = n)] <- "./.:."
  sites <- paste(
    chromosome, 100 * seq_len(p), paste0("c", chromosome, "v", seq_len(p)), "A", alt,
    ".\t.\t.\tGT:DS",
    sep = "\t"
  )
  file <- tempfile(fileext = ".vcf")
  writeLines(con = file, c(
    "##fileformat=VCFv4.2", "##FORMAT=<ID=GT,Number=1,Type=String,Description=\"Calls\">",
    "##FORMAT=<ID=DS,Number=A,Type=Float,Description=\"Dosages\">",
    paste(
      c("#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT", paste0("s", seq_len(n))),
      collapse = "\t"
    ),
    paste(sites, apply(matrix(cells, n), 2, paste, collapse = "\t"), sep = "\t")
  ))
  file
}

as_pgen <- function(vcf, ...) run_plink2("--vcf", vcf, ..., "--make-pgen")

# plink2 counts REF.
exported <- function(prefix) {
  table <- read.delim(paste0(run_plink2("--pfile", prefix, "--export A"), ".raw"))
  2 - unname(as.matrix(table[-(1:6)]))
}

set.seed(1)
vcf <- write_vcf(301, 150)
hard <- as_pgen(vcf)
soft <- as_pgen(vcf, "dosage=DS")
g <- quietly(read_plink(soft))
y <- unname(trait_of(as.matrix(g[, order(-colMeans(as.matrix(g), na.rm = TRUE))])))

test_that("calls and dosages are those that plink2 exports, from .pvar and .pvar.zst", {
  expect_equal(unname(as.matrix(quietly(read_plink(hard)))), exported(hard))
  expect_null(read_plink(hard)$dosages)
  expect_identical(is.na(unname(as.matrix(g))), is.na(exported(soft)))
  expect_lte(max(abs(as.matrix(g) - exported(soft)), na.rm = TRUE), 1 / 254 + 1e-4)
  expect_equal(unlist(g$variants[2, c(1, 2, 4:6)]), c(1, "c1v2", 200, "G", "A"), ignore_attr = TRUE)
  packed <- quietly(read_plink(paste0(run_plink2("--pfile", soft, "--make-pgen vzs"), ".pvar.zst")))
  expect_identical(as.matrix(packed), as.matrix(g))
  expect_output(print(g), "pgen\", with dosages")
})

test_that("chromosomes with and without dosages join, and multiallelic variants are skipped", {
  other <- as_pgen(write_vcf(301, 20, chromosome = 2, alt = rep(c("G", "G,T"), c(18, 2))))
  expect_match(toString(capture_messages(alone <- read_plink(other))), "2 multiallelic.*c2v19")
  both <- quietly(read_plink(c(soft, other)))
  expect_equal(as.matrix(both), cbind(as.matrix(g), as.matrix(alone)))
  expect_null(quietly(read_plink(other))$dosages)
  late <- as_pgen(write_vcf(30, 40, imputed = 0), "dosage=DS")
  expect_equal(unname(as.matrix(quietly(read_plink(late)))), exported(late))
})

test_that("a fit on calls is that on the .bed, and one on dosages that on their matrix", {
  bed <- read_plink(run_plink2("--pfile", hard, "--make-bed"))
  expect_identical(updasc(read_plink(hard), y)$beta, updasc(bed, y)$beta)
  weights <- rpois(301, 2)
  dense <- mean_imputed(as.matrix(g), weights)
  for (family in all_families) {
    response <- draw_response(family, y / 2)
    expected <- updasc(dense, response, family, weights = weights, dfmax = 12)
    for (kernels in core_kernel_sets()) {
      withr::local_options(updasc.kernels = kernels)
      fit <- updasc(g, response, family, weights = weights, dfmax = 12, threads = 2)
      expect_same_path(fit, expected)
    }
    expect_true(all(certify(fit, g, response, weights = weights)$coordinatewise))
    expect_equal(predict(fit, g), predict(expected, dense))
  }
  tall <- quietly(read_plink(as_pgen(write_vcf(4200, 12), "dosage=DS")))
  response <- trait_of(as.matrix(tall))
  expect_same_path(updasc(tall, response), updasc(mean_imputed(as.matrix(tall)), response))
})

test_that("everything that takes genotypes takes dosages", {
  fit <- updasc(g, y, dfmax = 10)
  complete <- g[, colSums(is.na(as.matrix(g))) == 0]
  folds <- function(x) suppressWarnings(cv.updasc(x, y, foldid = rep_len(1:3, 301)))$cvm
  expect_equal(folds(complete), folds(as.matrix(complete)))
  expect_equal(marginal_scan(g, y)$statistic[5], coef(summary(lm(y ~ as.matrix(g[, 5]))))[2, 3])
  expect_lt(largest_gap(relatedness(g), relatedness(mean_imputed(as.matrix(g)))), 1e-3)
  expect_setequal(find_loci(g, y)$loci$variable, summary(fit, "lambda.refit")$coefficients$variable)
  expect_gt(cor(predict(fit_score(g, y, validation = 1:60), g), y), 0.7)
  expect_gt(
    cor(predict(fit, read_plink(hard), "lambda.refit"), predict(fit, g, "lambda.refit")), 0.7
  )
  saveRDS(g, file <- withr::local_tempfile())
  expect_identical(as.matrix(readRDS(file)), as.matrix(g))
  expect_warning(prefix <- write_plink(g, tempfile()), "hard calls")
  expect_equal(
    as.matrix(read_plink(prefix)), as.matrix(read_plink(run_plink2("--pfile", soft, "--make-bed")))
  )

  skip_on_cran()
  cluster <- parallel::makeCluster(2)
  withr::defer(parallel::stopCluster(cluster))
  expect_same_path(updasc(distribute(g, cluster), y, dfmax = 10), fit)
})

test_that("scores are plink2's", {
  for (prefix in c(hard, soft)) {
    own <- read_plink(prefix)
    fit <- updasc(own, y, dfmax = 10)
    score <- write_score(fit, file <- withr::local_tempfile(), "lambda.refit")
    out <- run_plink2("--pfile", prefix, "--score", file, "header cols=+scoresums")
    expect_lt(
      largest_gap(
        predict(fit, own, s = "lambda.refit", type = "score"),
        read.delim(paste0(out, ".sscore"))$SCORE1_SUM
      ),
      1e-4 + (prefix == soft) * sum(abs(score$BETA)) / 254
    )
  }
})

test_that("quality control keeps what plink2 keeps, and the .psam has the phenotypes", {
  table <- text_file("#IID\tcase\theight", paste0("s", 1:301, "\t", 1 + (y > 0), "\t", y))
  for (source in c(hard, soft)) {
    prefix <- run_plink2("--pfile", source, "--pheno", table, "--make-pgen")
    own <- quietly(read_plink(prefix))
    mind <- sort(rowMeans(is.na(as.matrix(hard_calls(own)))))[280] + 1e-3
    quality <- if (source == soft) 0.8
    kept <- quietly(plink_qc(own, maf = 0.02, geno = 0.7, hwe = 0.05, mind = mind, r2 = quality))
    theirs <- run_plink2(
      "--pfile", prefix, "--maf 0.02 --geno 0.7 --hwe 0.05 --mind", mind, "--make-pgen",
      if (source == soft) "--mach-r2-filter 0.8 2"
    )
    expect_equal(dimnames(kept), dimnames(quietly(read_plink(theirs))))
    expect_true(all(lengths(kept$qc) > 0))
  }
  expect_equal(quietly(read_pheno(g = own))$height, y, tolerance = 1e-5)
  expect_equal(own$samples$phenotype, 1 + (y > 0))
  expect_error(plink_qc(read_plink(hard), r2 = 0.3), "`r2` needs dosages")
})

copy_of <- function(prefix) {
  copy <- tempfile()
  extensions <- c(".pgen", ".pvar", ".psam")
  file.copy(paste0(prefix, extensions), paste0(copy, extensions))
  copy
}

test_that("the cache is reused, and is written again once it or its source changes", {
  prefix <- copy_of(soft)
  cache <- withr::local_tempdir()
  expect_match(capture_messages(first <- read_plink(prefix, cache = cache))[1], "Decoding")
  expect_silent(read_plink(prefix, cache = cache))
  writeBin(raw(10), first$dosages)
  expect_error(as.matrix(first), "has changed")
  expect_match(capture_messages(second <- read_plink(prefix, cache = cache))[1], "Decoding")
  file.copy(paste0(hard, ".pgen"), paste0(prefix, ".pgen"), overwrite = TRUE)
  expect_error(as.matrix(second), "pgen' has changed")
  expect_identical(
    as.matrix(quietly(read_plink(prefix, cache = cache))), as.matrix(read_plink(hard))
  )
  expect_length(dir(cache), 3)
})

test_that("a truncated or mismatched fileset is refused, and leaves no cache", {
  cache <- withr::local_tempdir()
  refused <- function(extension, edit, message) {
    path <- paste0(copy_of(soft), extension)
    edit(path)
    expect_error(quietly(read_plink(path, cache = cache)), message)
    expect_length(dir(cache), 0)
  }
  cut_to <- function(share) {
    function(path) writeBin(readBin(path, "raw", share * file.size(path)), path)
  }
  for (share in c(0, 0.001, 0.5, 0.9999)) refused(".pgen", cut_to(share), "pgen' (cannot|is not)")
  drop_last <- function(path) edit_lines(path, function(lines) head(lines, -1))
  refused(".psam", drop_last, "has 301 samples.*lists 300")
  refused(".pvar", drop_last, "different variant counts")
  refused(
    ".pvar", function(path) edit_lines(path, function(lines) c(lines, "1\t5")), "pvar' cannot"
  )
  refused(".psam", unlink, "no file.*psam")
  expect_error(read_plink(c(soft, example_file("bed"))), "mixes")
})

test_that("an interrupt and a full disk leave no cache", {
  skip_on_cran()
  skip_without_fork()
  cache <- withr::local_tempdir()
  outcome <- in_new_r(prefix = soft, cache = cache, function(prefix, cache) {
    signal <- quote({
      tools::pskill(Sys.getpid(), tools::SIGINT)
      Sys.sleep(5)
    })
    trace("core_pack_dosages", signal, where = asNamespace("updasc"))
    tryCatch(updasc::read_plink(prefix, cache = cache), interrupt = function(e) "interrupted")
  })
  expect_equal(outcome, "interrupted")
  # A limit on the size of files makes writing fail as a full disk does.
  code <- sprintf("updasc::read_plink('%s', cache = '%s')", soft, cache)
  command <- paste(
    "trap '' XFSZ; ulimit -f 30;", file.path(R.home("bin"), "Rscript"), "-e", shQuote(code)
  )
  output <- suppressWarnings(system2("sh", c("-c", shQuote(command)), TRUE, TRUE))
  expect_match(toString(output), "Cannot write")
  expect_length(dir(cache), 0)
})

test_that("a VCF or BGEN file gets the command that converts it", {
  bgen <- paste0(run_plink2("--pfile", soft, "--export bgen-1.2 ref-first"), ".bgen")
  for (path in c(vcf, bgen)) {
    advice <- tryCatch(read_plink(path), error = conditionMessage)
    command <- trimws(strsplit(advice, "\n")[[1]][2])
    expect_equal(system(paste(command, "--memory 700"), ignore.stdout = TRUE), 0)
    converted <- quietly(read_plink(sub("[.][a-z]+$", "", path)))
    expect_lte(max(abs(as.matrix(converted) - as.matrix(g)), na.rm = TRUE), 1.01 / 127)
  }
})
