g <- read_plink(example_file("bed"))
pheno <- quietly(read_pheno(example_file("pheno"), g))

test_that("the fit on a file is the fit on its mean-imputed matrix, for any n and row subset", {
  set.seed(1)
  for (n in c(100:103, 4099)) {
    dosages <- cbind(random_dosages(n, 150, missing = 0.05), absent = NA, fixed = 2)
    y <- trait_of(dosages)
    file <- as_fileset(dosages)
    for (rows in list(seq_len(n), sample(n, 71), sample(n, n, replace = TRUE))) {
      dense <- mean_imputed(dosages[rows, ])
      dense[, "absent"] <- 0
      fit <- updasc(file[rows, ], y[rows], dfmax = 20)
      expect_same_path(fit, updasc(dense, y[rows], dfmax = 20))
      expect_equal(predict(fit, file[rows, ]), predict(fit, dense))
      expect_true(all(certify(fit, file[rows, ], y[rows])$coordinatewise))
    }
  }
})

test_that("y defaults to the .fam phenotype, and samples without one are dropped", {
  status <- replace(pheno$case, 1:2, c(0, NA))
  cases <- read_plink(write_plink(g, tempfile(), data.frame(phenotype = status)))
  known <- status %in% 1:2
  covariates <- pheno[c("age", "site")]
  expect_message(
    fit <- updasc(cases, family = "binomial", covariates = covariates, dfmax = 10),
    paste("Dropping", sum(!known), "samples")
  )
  expected <- updasc(
    mean_imputed(as.matrix(g[known, ])), status[known] == 2, "binomial",
    covariates = covariates[known, ], dfmax = 10
  )
  expect_same_path(fit, expected)
  expect_error(updasc(as_fileset(as.matrix(g))), ".fam file has none")
  expect_error(updasc(g, covariates = pheno[300:1, c("IID", "age")]), "read_pheno")
})

test_that("summary() describes the variants and names their perfect proxies", {
  dosages <- as.matrix(g)
  mirrored <- cbind(dosages, mirror = 2L - dosages[, "snp150"])
  fit <- updasc(
    as_fileset(mirrored, variants = data.frame(position = 10 * 1:601)), g$samples$phenotype
  )
  table <- as.data.frame(summary(fit))
  rownames(table) <- table$variable
  expect_equal(table[c("snp50", "snp150", "snp300"), "proxies"], c("snp51", "mirror", ""))
  expect_equal(
    table["snp300", c("chromosome", "position", "allele")], list("1", 3000, "A"), ignore_attr = TRUE
  )
  expect_equal(table$frequency, unname(colMeans(dosages[, table$variable], na.rm = TRUE)) / 2)
  expect_output(print(summary(fit)), "snp50: snp51")
})

test_that("predict() matches variants by ID and alleles", {
  fit <- updasc(g, penalty = "l0")
  score <- function(x) predict(fit, x, s = "lambda.hbic")
  expect_equal(score(read_plink(write_plink(g[, 600:1], tempfile()))), score(g))

  variants <- g$variants
  variants[c("a1", "a2")] <- variants[c("a2", "a1")]
  expect_message(flipped <- score(as_fileset(2 - as.matrix(g), variants = variants)), "Flipping")
  expect_equal(flipped, score(g))

  blank <- replace(as.matrix(g), cbind(1:300, 150), NA)
  expect_warning(lacking <- score(g[, -150]), "1 of the model's .* \"snp150\"")
  expect_equal(lacking, score(blank))
  variants <- g$variants
  variants$a2[150] <- "ACGT"
  expect_warning(
    expect_equal(score(as_fileset(as.matrix(g), variants = variants)), lacking), "other alleles"
  )
  expect_error(score(g[, 1:3]), "none of the model's")
})

test_that("PLINK turns a score file into the fit's predictions", {
  skip_without_plink()
  plink_scores <- function(prefix, file) {
    out <- run_plink(prefix, "--score", file, "header sum")
    read.table(paste0(out, ".profile"), header = TRUE)$SCORESUM
  }
  autosomes <- g[, g$variants$chromosome != "X"]
  fit <- updasc(autosomes)
  s <- min(fit$lambda)
  file <- withr::local_tempfile()
  write_score(fit, file, s)
  expected <- unname(predict(fit, g, s)[, 1] - coef(fit, s)[1, 1])
  expect_equal(plink_scores(write_plink(g, tempfile()), file), expected, tolerance = 1e-5)

  on_x <- g[, g$variants$chromosome == "X"]
  complete <- on_x[, colSums(is.na(as.matrix(on_x))) == 0]
  fit <- updasc(complete, dfmax = 5)
  s <- min(fit$lambda)
  expect_warning(write_score(fit, file, s), "PLINK 1.9, but not PLINK 2, gives males half")
  expected <- unname(predict(fit, g, s)[, 1] - coef(fit, s)[1, 1]) /
    ifelse(g$samples$sex == 1, 2, 1)
  expect_equal(plink_scores(write_plink(g, tempfile()), file)[-7], expected[-7], tolerance = 1e-5)
})

test_that("the Manhattan plot of a fit shows the scan", {
  withr::local_pdf(NULL)
  known <- !is.na(pheno$trait) & !is.na(pheno$case)
  view <- g[known, ]
  covariates <- pheno[known, c("age", "site")]
  for (family in c("gaussian", "binomial")) {
    y <- pheno[known, if (family == "gaussian") "trait" else "case"]
    fit <- updasc(view, y, family, covariates = covariates, dfmax = 8)
    table <- plot_manhattan(fit, view, y, covariates = covariates)
    expect_equal(which(table$selected), selected(fit))
    expect_equal(table$log10p, marginal_scan(view, y, covariates, family, FALSE)$log10p)
  }
})
