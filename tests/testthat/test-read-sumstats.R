set.seed(1)
study <- sumstats_study()
scan <- study$scan
panel <- study$panel
clean <- quiet_sumstats(scan, panel)

# Each as its program's manual has it, but with the effect on the panel's other allele.
formats <- with(scan, {
  b <- -estimate
  f <- 1 - frequency
  list(
    "GWAS-SSF" = list(
      chromosome = chromosome, base_pair_location = position, effect_allele = other.allele,
      other_allele = allele, odds_ratio = exp(b), standard_error = std.error,
      effect_allele_frequency = f, neg_log_10_p_value = log10p, rsid = "#NA", n = n
    ),
    REGENIE = list(
      CHROM = chromosome, GENPOS = position, ID = variant, ALLELE0 = allele, ALLELE1 = other.allele,
      A1FREQ = f, N = n, TEST = "ADD", BETA = b, SE = std.error, LOG10P = log10p, EXTRA = "NA"
    ),
    "BOLT-LMM" = list(
      SNP = variant, CHR = chromosome, BP = position, GENPOS = 0.1, ALLELE1 = other.allele,
      ALLELE0 = allele, A1FREQ = f, F_MISS = 0, BETA = b, SE = std.error, P_BOLT_LMM = p.value
    ),
    GEMMA = list(
      chr = chromosome, rs = variant, ps = position, n_obs = n, allele1 = other.allele,
      allele0 = allele, af = f, beta = b, se = std.error, p_wald = p.value
    ),
    SAIGE = list(
      CHR = chromosome, POS = position, MarkerID = variant, Allele1 = allele,
      Allele2 = other.allele, AF_Allele2 = f, BETA = b, SE = std.error, N_case = 1500, N_ctrl = 1500
    ),
    METAL = list(
      MarkerName = paste0("chr", chromosome, ":", as.integer(position)),
      Allele1 = tolower(other.allele), Allele2 = tolower(allele), Weight = n, Zscore = -statistic,
      "P-value" = p.value, Direction = "+-"
    ),
    GCTA = list(
      SNP = variant, A1 = other.allele, A2 = allele, freq = f, b = b, se = std.error, p = p.value,
      N = n
    ),
    LDSC = list(SNP = variant, A1 = other.allele, A2 = allele, Z = -statistic, N = n),
    "PGC's daner" = list(
      CHR = chromosome, SNP = variant, BP = position, A1 = other.allele, A2 = allele,
      FRQ_A_1000 = f, FRQ_U_3000 = f, INFO = 1, OR = exp(b), SE = std.error, P = p.value
    ),
    PGC = list(
      "#CHROM" = chromosome, ID = variant, POS = position, A1 = other.allele, A2 = allele, FCAS = f,
      FCON = f, BETA = b, SE = std.error, NCAS = 9000, NCON = 9000, NEFFDIV2 = 1500
    ),
    "PLINK 2" = list(
      "#CHROM" = chromosome, POS = position, ID = variant, A1 = other.allele, AX = allele,
      TEST = "ADD", OBS_CT = n, BETA = b, SE = std.error
    ),
    "--assoc" = list(
      CHR = chromosome, SNP = variant, BP = position, A1 = other.allele, C_A = 9, C_U = 9,
      A2 = allele, CHISQ = statistic^2, P = 0, OR = exp(b)
    ),
    "PRS-CS" = list(SNP = variant, A1 = other.allele, A2 = allele, BETA = b, SE = std.error),
    Neale = list(
      variant = paste(chromosome, as.integer(position), allele, other.allele, sep = ":"),
      minor_allele = allele, minor_AF = frequency, low_confidence_variant = "false",
      n_complete_samples = n, beta = b, se = std.error, tstat = -statistic
    ),
    FinnGen = list(
      "#chrom" = chromosome, pos = position, ref = allele, alt = other.allele, rsids = "",
      pval = p.value, beta = b, sebeta = std.error, af_alt = f
    ),
    "GWAS-VCF" = list(
      "#CHROM" = chromosome, POS = position, ID = variant, REF = allele, ALT = other.allele,
      QUAL = ".", FILTER = "PASS", INFO = ".", FORMAT = c("ES:SE:AF:SS", "SE:ES:SS"),
      trait = ifelse(
        seq_along(b) %% 2 == 1, paste(b, std.error, f, n, sep = ":"),
        paste(std.error, b, n, sep = ":")
      )
    )
  )
})

test_that("each format gives the same z-scores for the panel's allele", {
  for (name in names(formats)) {
    file <- table_file(formats[[name]], above = if (name == "GWAS-VCF") "##fileformat=VCFv4.2")
    lacks_n <- name %in% c("BOLT-LMM", "FinnGen", "--assoc", "PRS-CS")
    if (lacks_n) expect_error(read_sumstats(file, panel), "Give it as `n`")
    expect_message(s <- read_sumstats(file, panel, n = if (lacks_n) 3000), name, fixed = TRUE)
    expect_equal(s$variants[c("variant", "z", "n")], clean$variants[c("variant", "z", "n")])
  }
  expect_equal(clean$variants$z, scan$statistic)
})

test_that("PLINK 2's own results are read, whichever allele it tested", {
  skip_without_plink("plink2")
  counts <- as.matrix(study$g)
  counts[, 1:200] <- 2 - counts[, 1:200]
  g <- as_panel(counts)
  prefix <- write_plink(g, tempfile(), data.frame(phenotype = study$y))
  covariate <- text_file("#FID IID age", paste(g$samples$FID, g$samples$IID, rnorm(nrow(g))))
  out <- run_plink2("--bfile", prefix, "--glm --covar", covariate)
  s <- quiet_sumstats(Sys.glob(paste0(out, ".*.glm.linear")), g)
  expect_equal(s$format, "PLINK 2")
  for (model in c("interaction", "genotypic")) {
    out <- run_plink2("--bfile", prefix, "--glm", model, "--covar", covariate)
    expect_error(read_sumstats(Sys.glob(paste0(out, ".*.glm.linear")), g), "not marginal effects")
  }
  expect_equal(dropped_by(s, "test"), 400)
  expect_equal(s$variants$z, marginal_scan(g, study$y)$statistic, tolerance = 0.02)
})

test_that("a file reads the same however it was saved", {
  lines <- readLines(table_file(formats$GCTA))
  packed <- function(open) {
    function(lines, path) {
      connection <- open(path, "w")
      writeLines(lines, connection)
      close(connection)
    }
  }
  edited <- function(edit) function(lines, path) writeLines(edit(lines), path)
  ways <- c(
    ways_to_save, lapply(list(gzfile, bzfile, xzfile), packed), edited(tolower),
    edited(function(lines) chartr("\t.", ";,", lines)),
    edited(function(lines) c(lines[1:70], "# The next part", lines[c(1, 1)], lines[-(1:70)])),
    function(lines, path) write.table(read.delim(text = lines)[400:1, ], path),
    edited(function(lines) sub("3000$", "3.000", chartr("\t.", ";,", lines))),
    edited(function(lines) sub("3000$", "3,000", lines)),
    edited(function(lines) c("# Height, in cm", "##source=a study", lines)),
    function(lines, path) cat(paste(lines, collapse = "\n"), file = path)
  )
  for (save in ways) {
    save(lines, file <- tempfile())
    expect_equal(quiet_sumstats(file, panel)$variants$z, clean$variants$z)
  }
})

test_that("nothing is guessed, and faults name their line", {
  own <- with(
    scan,
    data.frame(SNP = variant, A1 = allele, A2 = other.allele, BETA = estimate, P = p.value, N = n)
  )
  expect_error(read_sumstats(own, panel), "not known.*effect allele.*`columns`")
  columns <- c(allele = "a1", other.allele = "A2")
  s <- quiet_sumstats(table_file(own), panel, n = 3000, columns = columns)
  expect_equal(s$variants$z, clean$variants$z, tolerance = 0.01)
  expect_error(read_sumstats(own, panel, columns = c(allele = "EA")), "no such column")
  expect_error(read_sumstats(own, panel, columns = c(alele = "A1")), "`columns` must")
  two <- table_file(c(formats$`GWAS-VCF`, list(other = ".")))
  expect_error(read_sumstats(two, panel), "2 traits")
  expect_equal(ncol(quiet_sumstats(two, panel, columns = c(trait = "trait"))), 400)

  lines <- readLines(table_file(formats$LDSC))
  damaged <- function(line) read_sumstats(text_file(replace(lines, 9, line)), panel)
  expect_error(damaged("rs8\tT\tC\t1.5"), "line 9: it has 4 fields where 5")
  expect_error(damaged("rs8\tT\tC\t1.5x\t3000"), "line 9: \"1.5x\" in column Z")
  expect_error(damaged("SNP\tA2\tA1\tZ\tN"), "line 9: this is another header")
  expect_error(read_sumstats(text_file(lines[1]), panel), "no rows of data")
  connection <- gzfile(packed <- tempfile(), "w")
  writeLines(lines, connection)
  close(connection)
  writeBin(readBin(packed, "raw", file.size(packed) - 500), packed)
  expect_error(read_sumstats(packed, panel), "cut short")
  expect_error(read_sumstats(scan, as.matrix(panel)), "`panel` must be genotypes")
  expect_error(read_sumstats(scan, panel[1:20, ]), "at least 50")
})

test_that("variants are matched across strands, builds and orders", {
  other <- scan[rev(seq_len(nrow(scan))), ]
  other[c("allele", "other.allele")] <- lapply(other[c("allele", "other.allele")], complement)
  other$position <- other$position + 17
  expect_message(s <- read_sumstats(other, panel), "another genome build")
  expect_equal(s$variants, clean$variants)
  other$variant <- "."
  expect_error(read_sumstats(other, panel), "different genome builds")

  panel$variants$a2[1] <- "T"
  scan$other.allele[1] <- "T"
  expect_equal(ncol(quiet_sumstats(scan, panel)), 400)
  scan[2:9, c("allele", "other.allele")] <- lapply(
    scan[2:9, c("allele", "other.allele")], complement
  )
  expect_equal(colnames(quiet_sumstats(scan, panel)), scan$variant[-1])
})

test_that("each check drops what it should, and no more", {
  scan$other.allele[1] <- "AT"
  scan[2, c("estimate", "statistic")] <- NA
  scan$n[3] <- 1000
  scan$frequency[4] <- 0.9
  scan[5, c("estimate", "std.error")] <- 3 * scan[5, c("estimate", "std.error")]
  scan[31, c("estimate", "statistic")] <- -scan[31, c("estimate", "statistic")]
  scan <- rbind(
    scan, scan[6, ], transform(scan[7, ], estimate = -estimate),
    transform(scan[8, ], variant = "x", position = 5)
  )
  expect_warning(s <- quiet_sumstats(scan, panel), "dropped.*\"rs31\" \\(with a z-score that")
  expect_equal(setdiff(study$scan$variant, colnames(s)), paste0("rs", c(1:5, 7, 31)))
  expect_equal(s$dropped$check, c("size", "frequency", "error", "linkage"))
  expect_equal(sum(s$checks$dropped) + ncol(s), nrow(scan))
  expect_equal(dropped_by(s, "repeated"), 3)
  expect_output(print(s), "1 not in the panel")
  withr::local_pdf(NULL)
  expect_identical(plot(s), s)
})

test_that("a panel of another ancestry, or the wrong allele, is an error that says so", {
  expect_error(read_sumstats(scan, as_panel(linked_counts(500, 400, 0.55))), "another ancestry")
  expect_error(read_sumstats(transform(scan, frequency = 1 - frequency), panel), "other allele")
})

test_that("a panel of relatives gets a warning, and the same panel unrelated does not", {
  mice <- package_data("mice", "BGLR")
  thinned <- seq(1, 10000, 20)
  map <- with(mice$mice.map[thinned, ], data.frame(chromosome = chr, position = seq_along(chr)))
  read <- function(x) {
    g <- as_genotypes(x, map)
    quiet_sumstats(marginal_scan(g, rnorm(nrow(g))), g)
  }
  set.seed(1)
  expect_warning(read(mice$mice.X[, thinned]), "many relatives or several ancestries")
  expect_silent(read(unname(apply(mice$mice.X[, thinned], 2, sample))))
})

test_that("faults of whole columns are named", {
  table <- as.data.frame(formats$GCTA)
  expect_error(quiet_sumstats(transform(table, b = exp(b)), panel), "do not give the p-values")
  expect_warning(quiet_sumstats(table[abs(table$b / table$se) > 0.6, ], panel), "smaller p-values")
  expect_warning(judge_statistics(list(z = abs(rnorm(1000))), "x"), "have one sign")
})

test_that("blocks are cut between runs of linked variants", {
  s <- quiet_sumstats(scan, panel, block.size = 50)
  expect_equal(unique(which(!duplicated(s$variants$block)) %% 20), 1)
  expect_equal(max(table(s$variants$block)), 40)
  expect_warning(quiet_sumstats(scan, panel, block.size = 10), "lies between blocks")
})

test_that("a view of a panel, threads and a cluster change nothing", {
  part <- as_panel(as.matrix(panel)[1:200, ])
  expect_equal(
    quiet_sumstats(scan, panel[1:200, ], threads = 2)$variants, quiet_sumstats(scan, part)$variants
  )
  cluster <- parallel::makeCluster(2)
  on.exit(parallel::stopCluster(cluster))
  shared <- distribute(read_plink(write_plink(panel, tempfile())), cluster)
  expect_equal(quiet_sumstats(scan, shared)$variants, clean$variants)
})

test_that("PLINK 1.9's results are read, on either strand and without their covariates' rows", {
  skip_without_plink("plink1.9")
  g <- study$g
  prefix <- write_plink(g, tempfile(), data.frame(phenotype = study$y))
  covariate <- text_file("FID IID age", paste(g$samples$FID, g$samples$IID, rnorm(nrow(g))))
  file <- paste0(run_plink(prefix, "--linear --covar", covariate), ".assoc.linear")
  s <- quiet_sumstats(file, g)
  expect_equal(s$format, "PLINK 1.9")
  expect_equal(dropped_by(s, "test"), 400)
  expect_equal(s$variants$z, marginal_scan(g, study$y)$statistic, tolerance = 0.02)
  table <- utils::read.table(file, header = TRUE, colClasses = c(A1 = "character"))
  table$A1 <- chartr("ACGT", "TGCA", table$A1)
  expect_equal(quiet_sumstats(table, g)$variants$z, s$variants$z)

  cases <- write_plink(g, tempfile(), data.frame(phenotype = 1 + (study$y > median(study$y))))
  tests <- lapply(c("--assoc counts", "--logistic"), function(test) {
    file <- Sys.glob(paste0(run_plink(cases, test), ".assoc*"))
    quiet_sumstats(file, g, n = nrow(g))$variants$z
  })
  expect_equal(tests[[1]], tests[[2]], tolerance = 0.05)
})

test_that("rows of several traits are not dropped in silence", {
  other <- transform(scan, estimate = rev(estimate))
  other[c("statistic", "p.value", "log10p")] <- NULL
  both <- rbind(as.data.frame(scan)[names(other)], other[-1, ])
  expect_error(quiet_sumstats(both, panel), "several rows that disagree")
})
