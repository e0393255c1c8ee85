example_file <- function(extension) {
  system.file("extdata", paste0("example.", extension), package = "updasc")
}

# A copy of the example fileset that a test may damage.
local_fileset <- function(env = parent.frame()) {
  prefix <- file.path(withr::local_tempdir(.local_envir = env), "copy")
  for (extension in c("bed", "bim", "fam")) {
    file.copy(example_file(extension), paste0(prefix, ".", extension), copy.mode = FALSE)
  }
  prefix
}

edit_lines <- function(path, edit) writeLines(edit(readLines(path)), path)

random_dosages <- function(n, p, missing = 0.02, frequency = runif(p, 0.1, 0.5)) {
  dosages <- matrix(rbinom(n * p, 2, rep(frequency, each = n)), n, p)
  dosages[runif(n * p) < missing] <- NA
  dimnames(dosages) <- list(paste0("s", seq_len(n)), paste0("v", seq_len(p)))
  dosages
}

as_fileset <- function(dosages, ...) read_plink(write_plink(dosages, tempfile(), ...))

mean_imputed <- function(dosages, weights = rep(1, nrow(dosages))) {
  apply(dosages, 2, function(column) {
    replace(column, is.na(column), weighted.mean(column, weights, na.rm = TRUE))
  })
}

# Continuous integration installs every peer, so there a missing one is a failure.
skip_without <- function(present, what) {
  if (!present && nzchar(Sys.getenv("CI"))) stop(what, " is not installed")
  skip_if(!present, paste(what, "is not installed"))
}

skip_without_plink <- function(program = "plink1.9") {
  skip_without(nzchar(Sys.which(program)), program)
}

run_plink2 <- function(...) {
  out <- tempfile()
  expect_equal(system2("plink2", c(..., "--memory 700 --out", out), FALSE, FALSE), 0)
  out
}

text_file <- function(...) {
  writeLines(c(...), file <- tempfile())
  file
}

quietly <- suppressMessages

# Returns the prefix of PLINK's output.
run_plink <- function(prefix, ...) {
  out <- tempfile()
  arguments <- c("--bfile", prefix, "--keep-allele-order --allow-no-sex --memory 256", ...)
  expect_equal(system2("plink1.9", c(arguments, "--out", out), stdout = FALSE, stderr = FALSE), 0)
  out
}

# Families, both sexes, all kinds of chromosome, and faults near every cutoff.
messy_fileset <- function(n, phenotype) {
  chromosome <- rep(c("1", "X", "Y", "XY", "MT"), c(150, 200, 40, 30, 30))
  p <- length(chromosome)
  sex <- sample(1:2, n, replace = TRUE)
  frequency <- runif(p, 0, 0.7)^2
  dosages <- random_dosages(n, p, missing = 0, frequency)
  inbred <- runif(n * p) < rep(sample(c(0, 0, 0.1, 0.3), p, replace = TRUE), each = n) |
    outer(sex == 1 & runif(n) < 0.95, chromosome %in% c("X", "Y")) &
      runif(n * p) < runif(n, 0.8, 1.2)
  dosages[inbred] <- 2 * rbinom(n * p, 1, rep(frequency, each = n))[inbred]
  dosages[outer(sex == 2, chromosome == "Y") & runif(n * p) < 0.9] <- NA
  dosages[runif(n * p) < outer(rexp(n), rexp(p)) * 0.02] <- NA
  dosages[, c(3, 160)] <- NA
  parent <- function() ifelse(runif(n) < 0.15, sample(c("s1", "s2", "elsewhere"), n, TRUE), "0")
  samples <- data.frame(
    FID = "family", father = replace(parent(), 1:2, "0"), mother = replace(parent(), 1:2, "0"),
    sex = replace(sex, sample(n, 3), 0), phenotype = phenotype
  )
  position <- replace(seq_len(p), 1, -1)
  write_plink(dosages, tempfile(), samples, data.frame(chromosome, position))
}

kept_by_plink <- function(prefix, maf, geno, hwe, mind, check.sex) {
  if (!is.null(mind)) {
    dropped <- paste0(run_plink(prefix, "--mind", mind, "--write-snplist"), ".irem")
  }
  removed <- if (!is.null(mind) && file.exists(dropped)) read.table(dropped)
  removal <- function() {
    file <- tempfile()
    writeLines(paste(removed[[1]], removed[[2]]), file)
    if (!is.null(removed)) c("--remove", file)
  }
  if (check.sex) {
    sexes <- read.table(
      paste0(run_plink(prefix, removal(), "--check-sex"), ".sexcheck"), header = TRUE
    )
    removed <- rbind(removed, setNames(sexes[sexes$STATUS != "OK", 1:2], c("V1", "V2")))
  }
  filters <- c("--maf" = maf, "--geno" = geno, "--hwe" = hwe)
  out <- run_plink(prefix, removal(), rbind(names(filters), filters), "--make-bed")
  dimnames(read_plink(out))
}

# Pairs of siblings.
sibling_dosages <- function(pairs, p) {
  frequency <- rep(runif(p, 0.1, 0.5), each = pairs)
  parents <- replicate(4, rbinom(pairs * p, 1, frequency))
  child <- function() {
    from <- function(first) parents[cbind(seq_len(pairs * p), first + rbinom(pairs * p, 1, 0.5))]
    matrix(from(1) + from(3), pairs)
  }
  dosages <- rbind(child(), child())
  dimnames(dosages) <- list(paste0("s", seq_len(2 * pairs)), paste0("v", seq_len(p)))
  dosages
}

on_chromosomes <- function(dosages, count, ...) {
  chromosome <- sort(rep_len(seq_len(count), ncol(dosages)))
  as_fileset(
    dosages, variants = data.frame(chromosome, position = 1e4 * seq_along(chromosome)), ...
  )
}

# Returns the prefix of GEMMA's output.
run_gemma <- function(prefix, ...) {
  skip_without_plink("gemma")
  folder <- tempfile()
  arguments <- c("-bfile", prefix, ..., "-maf 0 -miss 1 -outdir", folder, "-o out")
  expect_equal(system2("gemma", arguments, stdout = FALSE, stderr = FALSE), 0)
  file.path(folder, "out")
}
