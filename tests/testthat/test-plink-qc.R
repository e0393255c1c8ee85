test_that("quality control keeps exactly what PLINK keeps", {
  skip_without_plink()
  for (seed in 1:8) {
    set.seed(seed)
    n <- sample(150:250, 1)
    phenotype <- if (seed %% 2 == 0) sample(c(1, 2, NA), n, TRUE, c(0.6, 0.35, 0.05)) else rnorm(n)
    prefix <- messy_fileset(n, phenotype)
    cutoffs <- list(
      maf = sample(c(0.01, 0.05), 1), geno = sample(c(0.01, 0.05), 1),
      hwe = sample(c(1e-4, 0.01), 1),
      mind = if (seed %% 4 < 2) 0.05, check.sex = seed > 2
    )
    kept <- suppressWarnings(quietly(do.call(plink_qc, c(list(read_plink(prefix)), cutoffs))))
    expect_equal(dimnames(kept), do.call(kept_by_plink, c(prefix, cutoffs)))
    expect_true(all(lengths(kept$qc[c("maf", "geno")]) > 0))
  }
})

test_that("the Hardy-Weinberg p-value is the sum over less likely tables", {
  for (counts in list(c(3, 10, 40), c(30, 2, 30), c(0, 50, 0), c(0, 0, 9), c(900, 4400, 4700))) {
    n <- sum(counts)
    rare <- 2 * counts[1] + counts[2]
    mixed <- seq(rare %% 2, rare, by = 2)
    log_chance <- mixed * log(2) - lfactorial(mixed) - lfactorial((rare - mixed) / 2) -
      lfactorial(n - (rare + mixed) / 2)
    chance <- exp(log_chance - max(log_chance))
    expected <- sum(chance[chance <= chance[mixed == counts[2]] * (1 + 1e-9)]) / sum(chance)
    found <- core_hardy_weinberg(matrix(as.integer(append(counts, 0, 1))))
    expect_equal(log(found), log(expected))
  }
})

test_that("bounds on that p-value decide as it does", {
  set.seed(1)
  counts <- vapply(rep(c(0, 1, 10, 200, 20000), 400), function(n) {
    f <- runif(1)^2
    rmultinom(1, n, c(f^2, 0.01, 2 * f * (1 - f) * exp(rnorm(1, sd = 5 / sqrt(n + 1))), (1 - f)^2))
  }, integer(4))
  for (cutoff in c(0, 1e-50, 1e-4, 0.05, 1)) {
    expect_equal(is_out_of_equilibrium(counts, cutoff), core_hardy_weinberg(counts) < cutoff)
  }
})

test_that("counts by variant and by sample follow views across files, on any number of threads", {
  set.seed(1)
  dosages <- random_dosages(4203, 600, missing = 0.1)
  dosages[5, ] <- NA
  part_file <- function(columns) write_plink(dosages[, columns], tempfile())
  g <- read_plink(c(part_file(1:290), part_file(291:600)))
  rows <- sample(4203, 4000)
  for (columns in list(1:600, 600:1, c(1, 100, 280), sample(600, 700, TRUE))) {
    withr::local_options(updasc.threads = 1 + length(columns) %% 3)
    part <- unname(dosages[rows, columns])
    expect_equal(sample_gaps(g[rows, columns], TRUE), rowSums(is.na(part)))
    odd <- rows %% 2 == 1
    counted <- with_counts(g[rows, columns], list(!odd, odd))
    expected <- apply(part[odd, -2], 2, function(calls) tabulate(match(calls, c(2, NA, 1, 0)), 4))
    expect_equal(call_counts(counted[, -2], odd), expected)
  }
})

test_that("each filter reports what it dropped, and the sex check needs an X", {
  g <- read_plink(example_file("bed"))
  expect_message(kept <- plink_qc(g), "check.sex dropped 1 sample")
  expect_equal(kept$qc$check.sex, rownames(g)[7])
  expect_setequal(c(colnames(kept), unlist(kept$qc[-1])), colnames(g))
  expect_match(capture_messages(plink_qc(g[, 1:100])), "Skipping the sex check", all = FALSE)
  expect_error(plink_qc(g, maf = 0.6), "`maf`")
  expect_error(plink_qc(as.matrix(g)), "`g`")
})

test_that("the sex check stops rather than drop a large share, and names the cause", {
  set.seed(1)
  dosages <- random_dosages(200, 300, missing = 0)
  study <- function(sex, chromosome = 23) {
    write_plink(dosages, tempfile(), data.frame(sex), data.frame(chromosome = rep(chromosome, 300)))
  }
  flock <- study(rep(1:2, 100))
  expect_error(plink_qc(read_plink(flock)), "would drop 10. of 200.*`autosomes`")
  expect_equal(nrow(quietly(plink_qc(read_plink(flock, "sheep")))), 200)
  dosages[c(TRUE, FALSE), ] <- 2 * rbinom(100 * 300, 1, 0.3)
  expect_error(plink_qc(read_plink(study(rep(2:1, 100)))), "code males 1")
  unknown <- read_plink(study(c(1, rep(0, 199))))
  expect_error(plink_qc(unknown, check.sex = TRUE), "no sex in the .fam")
  expect_equal(dim(quietly(plink_qc(unknown))), c(200, 300))
})

test_that("a filter with no one to test warns, and Y without males goes as in PLINK", {
  skip_without_plink()
  set.seed(1)
  dosages <- replace(random_dosages(200, 40, missing = 0), 1:1000, 0)
  children <- as_genotypes(dosages, samples = data.frame(father = rep("P", 200), mother = "M"))
  said <- capture_warnings(quietly(plink_qc(children, nonfounders = FALSE)))
  expect_match(said, "`(hwe|maf)` tested nothing")
  expect_equal(ncol(quietly(plink_qc(children))), 35)

  for (sex in c(0, 2)) {
    women <- write_plink(
      dosages, tempfile(), data.frame(sex = rep(sex, 200)),
      data.frame(chromosome = rep(c(1, 24), each = 20))
    )
    expect_warning(kept <- quietly(plink_qc(read_plink(women))), "No sample is male")
    expect_equal(dimnames(kept), kept_by_plink(women, 0.01, 0.1, 1e-6, NULL, FALSE))
  }
})

test_that("inbred lines are recognised, and a filter that takes most variants warns", {
  set.seed(1)
  outbred <- random_dosages(200, 100, missing = 0)
  lines <- as_genotypes(cbind(outbred[, 1:10], 2 * (outbred[, -(1:10)] > 0)))
  expect_warning(
    said <- capture_messages(plink_qc(lines, hwe = 1e-4)), "`hwe` drops most variants: 90 of 100"
  )
  expect_match(said, "look inbred.*`hwe = NULL`", all = FALSE)
  expect_equal(ncol(quietly(plink_qc(lines))), 100)
  expect_false(any(grepl("inbred", capture_messages(plink_qc(as_genotypes(outbred))))))
  backcross <- quietly(as_genotypes(random_dosages(60, 100, missing = 0, 0.3) > 0))
  expect_match(capture_messages(plink_qc(backcross)), "like a cross", all = FALSE)
  expect_warning(quietly(plink_qc(as_genotypes(outbred), maf = 0.4)), "`maf` drops most variants")
})

test_that("the defaults keep sound calls, uncertain dosages and inbred females", {
  set.seed(1)
  calls <- random_dosages(1000, 200, missing = 0.01, 0.3)
  expect_equal(ncol(quietly(plink_qc(as_genotypes(calls)))), 200)
  dosages <- ifelse(calls == 1 & runif(length(calls)) < 0.6, 0.8, calls)
  dosages[1:200, 1] <- NA
  kept <- quietly(plink_qc(quietly(as_genotypes(dosages))))
  expect_equal(colnames(kept), colnames(dosages)[-1])
  population <- function() sapply(runif(300, 0.3, 0.7), rbinom, n = 1000, size = 2)
  mixed <- cbind(rbind(population(), population()), rep(1:0, c(1800, 200)))
  expect_equal(quietly(plink_qc(as_genotypes(mixed)))$qc$hwe, "V301")
  lines <- as_genotypes(
    2 * (calls > 0), data.frame(chromosome = rep(c(1, "X"), each = 100)),
    data.frame(sex = rep(1:2, 500))
  )
  expect_equal(dim(quietly(plink_qc(lines))), c(1000, 200))
})
