# What read_sumstats() makes of single rows. The seventh variant is the one under test.

set.seed(1)
p <- 200
size <- 50000
sites <- data.frame(
  chromosome = "1", id = paste0("rs", 1:p), position = 1000L * 1:p, a1 = "A", a2 = "G"
)
counts <- matrix(rbinom(1000 * p, 2, 0.3), 1000)
panel <- as_genotypes(counts, sites)
z <- rnorm(p)
se <- 1 / sqrt(size) / apply(counts, 2, sd)
with7 <- function(value, others = z) replace(rep_len(others, p), 7, value)
p_of <- function(z) 2 * pnorm(-abs(z))
p_text <- function(z) {
  logs <- (pnorm(-abs(z), log.p = TRUE) + log(2)) / log(10)
  sprintf("%.4fE%d", 10^(logs %% 1), floor(logs))
}
catalog <- function(..., n = size) {
  list(rsid = sites$id, effect_allele = "A", other_allele = "G", ..., n = n)
}
read <- function(table, g = panel, ...) quiet_sumstats(table_file(table), g, ...)
z7 <- function(...) with(read(...)$variants, z[match("rs7", variant)])
regenie <- function(..., test = "ADD") {
  list(
    CHROM = 1, GENPOS = sites$position, ID = sites$id, ALLELE0 = "G", ALLELE1 = "A", N = size,
    TEST = test, ...
  )
}
vcf <- function(..., keys = "ES:SE:SS", values = paste(z * se, se, size, sep = ":")) {
  modifyList(list(
    "#CHROM" = 1, POS = sites$position, ID = sites$id, REF = "G", ALT = "A", QUAL = ".",
    FILTER = "PASS", INFO = ".", FORMAT = keys, trait = values
  ), list(...))
}

test_that("the z-score comes from the most precise columns", {
  for (error in c(0.00104, 0.00026, 0.00014)) {
    metal <- list(
      MarkerName = sites$id, Allele1 = "a", Allele2 = "g",
      Effect = sprintf("%.4f", with7(5) * error), StdErr = sprintf("%.4f", error),
      "P-value" = sprintf("%.4g", p_of(with7(5)))
    )
    expect_equal(z7(metal, n = 5e5), 5, tolerance = 1e-4)
  }
  coarse <- catalog(beta = round(z * se / 5, 3), standard_error = round(se / 5, 3), n = 1e6)
  is_signed <- coarse$beta != 0
  for (exact in list(list(p_value = p_of(z)), list(z = z), list(CHISQ = z^2))) {
    s <- expect_silent(read(c(coarse, exact)))
    expect_equal(s$variants$z[is_signed], z[is_signed], tolerance = 1e-6)
  }
  expect_warning(read(coarse), "so few digits")
  for (rough in list(round(p_of(z), 2), signif(p_of(z), 1))) {
    expect_equal(read(catalog(beta = z * se, se = se, p_value = rough))$variants$z, z)
  }
  odds <- catalog(odds_ratio = round(exp(with7(-6) * se), 2), se = se, p_value = p_of(with7(6)))
  expect_equal(suppressWarnings(z7(odds)), -6)
})

test_that("a linear model's t is kept, though its p-value has more digits", {
  t <- with7(12)
  table <- catalog(beta = signif(t * se, 4), se = signif(se, 4), p_value = 2 * pt(-abs(t), 280))
  expect_equal(suppressWarnings(z7(table, n = 300)), 12, tolerance = 1e-3)
})

test_that("a p-value may be of any size", {
  for (strong in c(38.3, 42.8, 150)) {
    table <- catalog(beta = with7(-strong) * se, standard_error = "#NA", p = p_text(with7(strong)))
    expect_equal(z7(table), -strong, tolerance = 1e-5)
    # A large file takes another way to its cells.
    large <- c(table, list(note = strrep("x", 600)))
    expect_equal(z7(large), -strong, tolerance = 1e-5)
  }
  table <- catalog(beta = with7(42.8) * se, p = with7("1e-400", p_of(z)))
  expect_equal(z7(table), 42.8, tolerance = 1e-3)
})

test_that("logarithms are not taken for p-values", {
  table <- catalog(beta = z * se, se = se, p = -log10(p_of(z)))
  expect_error(read(table), "over 1.*`log10p`")
  expect_equal(read(table, columns = c(log10p = "p"))$variants$z, z)
})

test_that("a p-value at a floor only bounds the z-score", {
  strong <- replace(with7(45), 100, -40)
  for (floor in c("0", "1e-300", "1e-200", "2.2e-308", "4.9e-324", "<2e-16", "3.1e-60")) {
    table <- catalog(beta = strong * se, p = replace(p_of(z), c(7, 100), floor))
    expect_equal(expect_silent(read(c(table, list(se = se))))$variants$z, strong)
    expect_equal(z7(c(table, list(CHISQ = strong^2))), 45)
    expect_warning(s <- read(table), "estimated from the effects: \"rs7\", \"rs100\"")
    expect_equal(s$variants$z, strong, tolerance = 0.03)
  }
})

test_that("a corrected test is taken, and a strong variant among cases is kept", {
  set.seed(4)
  x <- sapply(replace(runif(40, 0.1, 0.5), 7, 0.01), function(f) rbinom(30000, 2, f))
  g <- as_genotypes(x, sites[1:40, ])
  y <- rbinom(30000, 1, plogis(-4.5 + log(7) * x[, 7]))
  fits <- t(apply(x, 2, function(v) {
    tallies <- cbind(tapply(y, v, sum), tapply(1 - y, v, sum))
    coef(summary(glm(tallies ~ sort(unique(v)), binomial)))[2, ]
  }))
  wald <- list(
    ID = sites$id[1:40], REF = "G", ALT = "A", A1 = "A", OBS_CT = 30000, BETA = fits[, 1],
    SE = fits[, 2]
  )
  expect_equal(z7(wald, g), unname(fits[7, 3]))
  scan <- marginal_scan(g, y, family = "binomial")
  expect_gt(scan$estimate[7] / scan$std.error[7], 1.1 * scan$statistic[7])
  expect_equal(quiet_sumstats(scan, g)$variants$z, scan$statistic)
  write_sumstats(scan, file <- tempfile(), "GRCh38")
  own <- as.data.frame(quiet_sumstats(file, g))
  expect_equal(own$z[7], scan$statistic[7], tolerance = 1e-5)
  expect_equal(own$estimate[7], scan$estimate[7], tolerance = 1e-5)

  # Half are cases, among whom the allele has the frequency 0.8.
  shifted <- catalog(
    beta = with7(2.2, 2 * z * se), se = 2 * se, effect_allele_frequency = with7(0.55, 0.3)
  )
  expect_gt(suppressWarnings(z7(shifted)), 100)
})

test_that("rows that are marked as failed are not used, and are named if significant", {
  effects <- list(BETA = with7(9) * se, SE = se)
  tables <- list(
    do.call(regenie, c(effects, list(EXTRA = with7("TEST_FAIL", "NA")))),
    c(effects, list(ID = sites$id, A1 = "A", OBS_CT = size, ERRCODE = with7("UNFINISHED", "."))),
    c(effects, list(
      SNP = sites$id, A1 = "A", A2 = "G", N = size, AF1 = 0.3, CONVERGE = with7(0, 1)
    )),
    vcf(FILTER = with7("q10", c("PASS", ".")), values = paste(effects$BETA, se, size, sep = ":"))
  )
  for (table in tables) {
    expect_warning(s <- read(table), "\"rs7\" \\(marked as failed\\)")
    expect_equal(colnames(s), sites$id[-7])
  }
})

test_that("every significant variant that is lost is named, and no other", {
  strong <- function(...) modifyList(catalog(beta = with7(8) * se, se = se), list(...))
  tables <- list(
    "not in the panel" = strong(rsid = with7("rs7x", sites$id)),
    "other alleles" = strong(other_allele = with7("C", "G")),
    "no N" = strong(n = with7(1000, size)),
    "frequency" = strong(effect_allele_frequency = with7(0.9, 0.3)),
    "standard error" = strong(beta = with7(0.008, z * se), se = with7(0.001, se)),
    "without a statistic" = strong(beta = with7(NA, z * se), p = p_of(with7(8))),
    "repeated" = rbind(data.frame(strong()), data.frame(strong(beta = 0))[7, ]),
    "not in the panel" = vcf(
      ID = with7("rs7x", sites$id), POS = with7(5, sites$position), keys = "ES:SE:LP:SS",
      values = paste(with7(8) * se, se, -log10(p_of(with7(8))), size, sep = ":")
    )
  )
  for (at in seq_along(tables)) {
    expect_warning(s <- read(tables[[at]]), paste0("\"rs7x?\" \\([^)]*", names(tables)[at]))
    expect_match(s$dropped$variant, "^rs7x?$")
  }
  withr::local_pdf(NULL)
  expect_silent(plot(s))
  expect_silent(read(data.frame(strong())[c(1:p, 7), ]))
  expect_silent(read(strong(), panel[, -8]))
  expect_silent(read(strong(chromosome = with7(2, 1), position = sites$position), panel[, -7]))
})

test_that("a variant that the panel lacks gets no warning if a neighbour has its signal", {
  locus <- function(neighbour, position = sites$position) {
    own <- replace(z, 7:8, c(8, neighbour))
    read(catalog(chr = 1, pos = position, beta = own * se, se = se), panel[, -7])
  }
  s <- expect_silent(locus(6))
  expect_equal(s$dropped$variant, "rs7")
  expect_output(print(s), "lacks 1 significant variant")
  expect_warning(locus(5), "\"rs7\" \\(not in the panel")
  expect_warning(locus(6, with7(3e5, sites$position)), "\"rs7\" \\(not in the panel")
})

test_that("odds ratios that are mostly rounded to 1 get a warning, as their signs are lost", {
  rounded <- function(digits) catalog(odds_ratio = round(exp(z * se / 3), digits), p = p_of(z))
  expect_warning(read(rounded(2)), "so few digits")
  expect_silent(read(rounded(4)))
})

test_that("effects that are not marginal are not used as if they were", {
  terms <- function(...) {
    rows <- lapply(c(...), function(test) data.frame(regenie(BETA = z * se, SE = se, test = test)))
    do.call(rbind, rows)
  }
  expect_error(read(terms("ADD", "age", "ADDxage")), "\"ADDxage\".*not marginal")
  expect_error(read(terms("DOM", "age")), "\"DOM\", \"age\", but not the additive one")
  expect_warning(read(terms("ADD-CONDTL")), "conditional on other variants")
  expect_warning(read(terms("ADD", "rs3")), "conditional on other variants")
  expect_equal(expect_silent(read(terms("ADD-CONDTL", "ADD-INT_SNP")))$variants$z, z)
})

test_that("an insertion and a deletion at one position are different variants", {
  inserted <- as_genotypes(counts, transform(sites, a1 = with7("AT", "A"), a2 = with7("A", "G")))
  indel <- function(id, ref, alt, own, keys = "ES:SE:SS", more = NULL) {
    values <- paste(c(own * se[7], se[7], size, more), collapse = ":")
    row <- vcf(ID = id, REF = ref, ALT = alt, keys = keys, values = values)
    data.frame(row, check.names = FALSE)[7, ]
  }
  with_rows <- function(...) z7(rbind(data.frame(vcf(), check.names = FALSE)[-7, ], ...), inserted)
  for (id in c("rs999", ".")) {
    expect_equal(with_rows(indel(id, "AT", "A", 4)), NA_real_)
    expect_equal(with_rows(indel(id, "AT", "A", 4, "ES:SE:SS:AF", 0.3)), NA_real_)
    # The panel has the deletion, with its major allele second.
    expect_equal(with_rows(indel(id, "AT", "A", 4, "ES:SE:SS:AF", 0.7)), -4)
  }
  for (ids in list(c("rs999", "rs7"), c(".", "."), c("rs7", "rs7"))) {
    expect_equal(with_rows(indel(ids[1], "AT", "A", 0.3), indel(ids[2], "A", "AT", 8)), 8)
  }
})

test_that("neither the effect allele nor the result is guessed", {
  base <- list(SNP = sites$id, CHR = 1, BP = sites$position, A1 = "G", A2 = "A", N = size)
  alleles <- c(allele = "A2", other.allele = "A1")
  munged <- c(base, list(BETA = with7(12) * se, SE = se, P = p_of(with7(12)), Z = with7(12)))
  for (table in list(munged, munged[-(2:3)], munged[-(7:9)])) {
    expect_error(read(table), "effect allele")
    expect_equal(z7(table, columns = alleles), 12)
  }
  stated <- list(SNP = sites$id, REF = "A", ALT = "G", EA = "A", BETA = z * se, SEBETA = se)
  expect_error(read(stated, n = size), "other allele")
  for (names in list(c("EA", "NEA"), c("Tested_Allele", "Other_Allele"))) {
    plain <- c(munged[-(2:6)], setNames(list("G", "A"), names), EAF = 0.7, samplesize = size)
    own <- read(plain)$variants[7, c("z", "frequency", "n")]
    expect_equal(unlist(own), c(z = -12, frequency = 0.3, n = size))
  }

  mtag <- c(base, list(
    Z = z, P = p_of(z), mtag_beta = with7(8) * se, mtag_se = se, mtag_z = with7(8)
  ))
  for (columns in list(NULL, alleles)) {
    expect_error(read(mtag, columns = columns), "results in \"Z\" and in \"mtag_beta\"")
  }
  for (result in list(c(statistic = "mtag_z"), c(estimate = "mtag_beta", std.error = "mtag_se"))) {
    expect_equal(z7(mtag, columns = c(alleles, result)), 8)
  }
})

test_that("counts of cases and controls give the size, in every format", {
  effects <- list(BETA = z * se, SE = se)
  tables <- list(
    do.call(regenie, c(effects, N_CASES = 1000, N_CONTROLS = 49000)),
    do.call(regenie, c(effects, N_CASES = 1000)),
    vcf(keys = "SS:NC:ES:SE", values = paste(size, 1000, z * se, se, sep = ":")),
    c(effects, list(
      MarkerID = sites$id, Allele1 = "G", Allele2 = "A", AF_Allele2 = 0.3, N_event = 1000,
      N_censor = 49000
    ))
  )
  for (table in tables) expect_equal(read(table)$n, 3920)
  expect_equal(read(tables[[1]], columns = c(n = "N"))$n, size)
})

test_that("rsIDs are found wherever a format has them", {
  moved <- sites$position + 77L
  tables <- list(
    list(
      chromosome = 1, base_pair_location = moved, effect_allele = "A", other_allele = "G",
      beta = z * se, standard_error = se, rs_id = sites$id, n = size
    ),
    vcf(
      POS = moved, ID = ".", INFO = paste0("AF=0.3;RSID=", sites$id), keys = "NS:ES:SE",
      values = paste(size, z * se, se, sep = ":")
    )
  )
  for (table in tables) expect_equal(read(table)$variants$z, z)
})

test_that("the strongest locus is found whether its p-values are text or floored", {
  set.seed(1)
  x <- linked_counts(500, 400, copying = 0.95)
  g <- as_panel(x)
  linkage <- cor(x) * outer(0:399 %/% 20, 0:399 %/% 20, "==")
  signal <- sqrt(2e5) * linkage[, c(110, 310)] %*% c(0.15, 0.03)
  z <- drop(signal + crossprod(chol(linkage), rnorm(400)))
  table <- with(g$variants, list(
    rsid = id, effect_allele = a1, other_allele = a2, n = 2e5,
    beta = z / sqrt(2e5) / apply(x, 2, sd)
  ))
  exact <- read(c(table, list(p_value = p_text(z))), g)
  expect_warning(floored <- read(c(table, list(p_value = pmax(p_of(z), 1e-300))), g), "floor")
  for (s in list(exact, floored)) expect_equal(find_loci(s)$loci$variable, c("rs110", "rs310"))
})
