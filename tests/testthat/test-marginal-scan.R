set.seed(1)
dosages <- random_dosages(400, 60, missing = 0.03)
covariates <- data.frame(age = rnorm(400), dose = runif(400))
y <- trait_of(dosages) + covariates$age
case <- trait_of(dosages, "binomial")

plink_scan <- function(phenotype, kind) {
  skip_without_plink("plink2")
  prefix <- write_plink(dosages, tempfile(), data.frame(phenotype))
  table <- data.frame(FID = rownames(dosages), IID = rownames(dosages), covariates)
  write.table(table, file <- tempfile(), quote = FALSE, row.names = FALSE)
  out <- run_plink2("--bfile", prefix, "--covar", file, "--glm hide-covar omit-ref no-firth")
  read.delim(paste0(out, ".PHENO1.glm.", kind))
}

test_that("the scan is plink2 --glm, with missing calls and covariates", {
  g <- as_genotypes(dosages)
  theirs <- plink_scan(y, "linear")
  ours <- marginal_scan(g, y, covariates)
  expect_equal(ours$allele, theirs$A1)
  expect_equal(ours$estimate, theirs$BETA, tolerance = 1e-5)
  expect_equal(ours$std.error, theirs$SE, tolerance = 1e-5)
  expect_equal(ours$log10p, -log10(theirs$P), tolerance = 1e-5)

  theirs <- plink_scan(case + 1, "logistic")
  ours <- marginal_scan(g, case, covariates, "binomial", test = "wald")
  expect_equal(ours$estimate, log(theirs$OR), tolerance = 1e-4)
  expect_equal(ours$log10p, -log10(theirs$P), tolerance = 1e-3)
  expect_gt(cor(marginal_scan(g, case, covariates, "binomial")$log10p, ours$log10p), 0.99)
})

test_that("a covariate's level that has no call costs no degree of freedom", {
  site <- factor(rep(1:4, 100))
  variant <- replace(dosages[, 1], site == 2, NA)
  scan <- marginal_scan(as_genotypes(cbind(variant, other = dosages[, 2])), y, data.frame(site))
  theirs <- coef(summary(lm(y ~ variant + site)))["variant", ]
  expect_equal(c(scan$std.error[1], scan$p.value[1]), unname(theirs[c(2, 4)]), tolerance = 1e-8)
})

test_that("the saddlepoint gives the simulated tail where the normal is far off", {
  set.seed(1)
  n <- 4000
  for (carriers in c(30, 400)) {
    variant <- c(rep(1:2, c(0.9, 0.1) * carriers), numeric(n - carriers))
    hits <- if (carriers == 30) 5 else 20
    cases <- replace(numeric(n), c(seq_len(hits), n - seq_len(80 - hits)), 1)
    centred <- variant - mean(variant)
    draws <- lapply(split(centred, variant), function(own) own[1] * rbinom(1e6, length(own), 0.02))
    simulated <- mean(abs(Reduce(`+`, draws)) >= sum(centred * cases))
    found <- marginal_scan(cbind(variant), cases, family = "binomial")$p.value
    plain <- anova(glm(cases ~ variant, binomial), test = "Rao")[2, "Pr(>Chi)"]
    expect_lt(abs(log(found / simulated)), log(1.6))
    expect_lt(plain, found / 2)
  }
})

test_that("a scan knows its inflation, and is drawn without the data", {
  withr::local_pdf(NULL)
  scan <- marginal_scan(on_chromosomes(cbind(dosages, flat = 1), 2), y)
  expect_equal(
    attr(scan, "inflation"), median(scan$statistic^2, na.rm = TRUE) / 0.455, tolerance = 0.02
  )
  expect_true(is.na(scan$p.value[61]))
  expect_equal(plot_qq(scan), attr(scan, "inflation"))
  expect_equal(plot_manhattan(scan)$log10p, scan$log10p)
  expect_output(print(scan), "inflation factor")
  expect_identical(class(scan[1:3, ]), "data.frame")
  expect_error(plot_manhattan(marginal_scan(mean_imputed(dosages), y)), "on genotypes")
  expect_error(plot_qq(1:3), "`scan` must be")
  expect_error(marginal_scan(dosages, y, kinsip = TRUE), "Did you mean `kinship`")
})

test_that("a scan of cases knows their number, and so do its statistics", {
  g <- read_plink(example_file("bed"))[, 1:400]
  scan <- quietly(marginal_scan(g, c(NA, rep(0:1, c(199, 100))), family = "binomial"))
  expect_equal(attr(scan, "cases"), c(100, 199))
  expect_equal(quiet_sumstats(scan, g)$n, 4 / (1 / 100 + 1 / 199))
  expect_null(attr(marginal_scan(g), "cases"))
})
