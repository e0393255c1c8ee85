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
    suppressWarnings(score(fit, other_strand)), "2 matched, 0 flipped, 1 ambiguous, 1 m"
  )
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
