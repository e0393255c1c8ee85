set.seed(1)
counts <- random_dosages(200, 12, missing = 0, frequency = rep(0.25, 12))
y <- drop(counts[, 1:4] %*% c(1, 2, 3, 4)) + rnorm(200, sd = 0.1)
sites <- data.frame(
  chromosome = 1, id = colnames(counts), position = 1000 * 1:12, a1 = "A", a2 = "G"
)
palindrome <- c("T", rep("G", 11))
study <- function(..., dosages = counts) {
  quietly(as_fileset(dosages, variants = transform(sites, ...)))
}
fit_to <- function(g, ...) updasc(g, y, penalty = "l0", lambda = 0.05, ...)
score <- function(fit, g) predict(fit, g, type = "score")[, 1]

test_that("alleles that differ only in case are not taken for each other", {
  g <- study(a1 = "D", a2 = "d")
  expect_message(
    swapped <- score(fit_to(g), study(a1 = "d", a2 = "D", dosages = 2 - counts)),
    "0 matched, 4 flipped, 0 ambiguous, 0 missing"
  )
  expect_equal(swapped, score(fit_to(g), g))
  fit <- fit_to(study())
  expect_error(score(fit, study(a1 = "1", a2 = "2")), "alleles differ: they are \"1\"")
  expect_equal(expect_silent(score(fit, study(a1 = "a", a2 = "g"))), score(fit, study()))
})

test_that("variants with other IDs are found by position, unless positions have moved", {
  fit <- fit_to(study())
  expect_message(renamed <- score(fit, study(id = paste0("1:", position))), "4 had another ID")
  expect_equal(renamed, score(fit, study()))
  moved <- study(id = replace(id, 1, "new"), position = position + c(0, rep(7, 11)))
  expect_warning(quietly(score(fit, moved)), "1 of the model's .* missing")
  shifted <- study(id = c("v12", id[-c(1, 12)], "new"))
  expect_warning(quietly(score(fit, shifted)), "1 of the model's .* missing")
})

test_that("an A/T variant is left out where its strand is in doubt", {
  g <- study(a2 = palindrome)
  fit <- fit_to(g)
  expect_silent(score(fit, g))
  # On the other strand and with its alleles swapped, the letters are the same.
  mirrored <- study(a2 = palindrome, dosages = cbind(2 - counts[, 1], counts[, -1]))
  expect_warning(found <- quietly(score(fit, mirrored)), "ambiguous.*\"v1\"")
  expect_equal(found, suppressWarnings(quietly(score(fit, g[, -1]))))
  other_strand <- study(a1 = replace(a1, 2, "T"), a2 = replace(palindrome, 2, "C"))
  expect_message(
    suppressWarnings(score(fit, other_strand)), "3 matched, 0 flipped, 1 ambiguous, 0 m"
  )
})

test_that("variants on the other strand are used, in either order", {
  fit <- fit_to(study())
  expected <- score(fit, study())
  expect_equal(expect_silent(score(fit, study(a1 = c("T", "A"), a2 = c("C", "G")))), expected)
  expect_equal(quietly(score(fit, study(a1 = "c", a2 = "t", dosages = 2 - counts))), expected)
})

test_that("labels that the frequencies show to be swapped get a warning", {
  fit <- fit_to(study())
  swapped <- "frequency that the other allele had"
  expect_warning(quietly(score(fit, study(a1 = "G", a2 = "A"))), paste0(swapped, ".*\"v4\""))
  expect_warning(score(fit, study(dosages = 2 - counts)), swapped)
  set.seed(2)
  many <- random_dosages(300, 200, 0, runif(200, 0.05, 0.3))
  fit <- updasc(as_genotypes(many), rnorm(300), penalty = "lasso", lambda = 0.01)
  for (people in c(1, 5, 300)) {
    expect_silent(score(fit, as_genotypes(many)[seq_len(people), ]))
    expect_warning(score(fit, as_genotypes(2 - many)[seq_len(people), ]), swapped)
  }
  expect_warning(score(fit, as_genotypes(cbind(2 - many[, 1:20], many[, -(1:20)]))), swapped)
  expect_silent(score(fit, as_genotypes(random_dosages(300, 200, 0, runif(200, 0.02, 0.6)))))
})

test_that("A/T variants on the other strand are no sign of swapped labels", {
  set.seed(2)
  many <- random_dosages(300, 200, 0, runif(200, 0.1, 0.3))
  g <- as_genotypes(many, data.frame(a1 = "A", a2 = rep(c("T", "G", "G", "G"), 50)))
  turned <- as_genotypes(many, data.frame(a1 = "T", a2 = rep(c("A", "C", "C", "C"), 50)))
  trait <- rnorm(300)
  fit <- updasc(g, trait, penalty = "lasso", lambda = 0.01)
  expect_match(capture_warnings(quietly(score(fit, turned))), "ambiguous")
  expect_equal(dropped_by(quiet_sumstats(marginal_scan(g, trait), turned), "strand"), 50)
})

test_that("an insertion is not taken for the deletion at its position", {
  indel <- function(first, second, ids = sites$id, dosages = counts) {
    variants <- replace(sites, "id", ids)
    variants[4, c("a1", "a2")] <- list(first, second)
    quietly(as_genotypes(dosages, variants))
  }
  fit <- fit_to(indel("AT", "A"))
  expected <- score(fit, indel("AT", "A"))
  turned <- cbind(counts[, 1:3], v4 = 2 - counts[, 4], counts[, -(1:4)])
  expect_equal(quietly(score(fit, indel("A", "AT", dosages = turned))), expected)
  renamed <- indel("A", "AT", paste0("m", 1:12), turned)
  expect_equal(quietly(score(fit, renamed)), expected)
  deletion <- indel("A", "AT", replace(sites$id, 4, "other"))
  expect_warning(found <- quietly(score(fit, deletion)), "other alleles: \"v4\"")
  expect_equal(found, suppressWarnings(quietly(score(fit, study()[, -4]))))
  both <- quietly(cbind(indel("A", "AT", ".", 2 - counts)[, 4], indel("AT", "A", ".")))
  expect_equal(quietly(score(fit, both)), expected)
})

test_that("the share of the score's variance that is missing is given", {
  g <- study()
  fit <- fit_to(g)
  for (absent in list(4, 1:2)) {
    share <- 1 - var(suppressWarnings(quietly(score(fit, g[, -absent])))) / var(score(fit, g))
    said <- tryCatch(quietly(score(fit, g[, -absent])), warning = conditionMessage)
    expect_lt(abs(as.numeric(sub(".*with ([0-9.]+)% of.*", "\\1", said)) / 100 - share), 0.06)
  }
})

test_that("the genetic score needs no covariates, and is PLINK 2's, on X too", {
  skip_without_plink("plink2")
  sex <- rep(1:2, 100)
  counts[sex == 1, 4] <- 2 * (counts[sex == 1, 4] > 0)
  prefix <- write_plink(
    counts, tempfile(), data.frame(sex), transform(sites, chromosome = rep(c("1", "X"), c(3, 9)))
  )
  fit <- fit_to(read_plink(prefix), covariates = sex)
  expect_warning(write_score(fit, file <- tempfile()), "but not PLINK 2")
  out <- run_plink2("--bfile", prefix, "--score", file, "header cols=+scoresums")
  peer <- read.table(paste0(out, ".sscore"), header = TRUE, comment.char = "")$SCORE1_SUM
  expect_equal(unname(score(fit, read_plink(prefix))), peer, tolerance = 1e-5)
})

test_that("a variant without a position is warned of, and not drawn", {
  g <- study(position = replace(position, 3, -9))
  expect_warning(
    write_score(fit_to(g), tempfile()), "skip variants with a negative position: \"v3\""
  )
  withr::local_pdf(NULL)
  expect_warning(plot_manhattan(fit_to(g), g, y), "not drawn: \"v3\"")
})

test_that("a list to exclude may name variants that were dropped", {
  g <- study()[, -1]
  expect_equal(expect_silent(fit_to(g, exclude = c("v1", "v2")))$beta, fit_to(g, exclude = 1)$beta)
  expect_warning(fit_to(g, exclude = c("v2", "rs1")), "not found in the fileset: \"rs1\"")
  expect_error(fit_to(g, exclude = "rs1"), "not found")
})
