# PLINK 2 files, on the medium study of study.R. It needs 10 GB of disk.

plink2 <- function(...) run_plink(..., "--threads 1", program = "plink2")

# The study as if imputed: a third of its genotypes are drawn part of the way to their variant's
# mean.
write_imputed <- function(g, path) {
  writer <- pgenlibr::NewPgenWriter(path, nrow(g), ncol(g), dosage_present = TRUE)
  doubts <- replicate(97, stats::runif(nrow(g))^2 / 4 * (stats::runif(nrow(g)) < 1 / 3))
  for (batch in split(seq_len(ncol(g)), seq_len(ncol(g)) %/% 200)) {
    counts <- unname(as.matrix(g[, batch]))
    means <- colMeans(counts, na.rm = TRUE)
    for (at in seq_along(batch)) {
      own <- counts[, at]
      pgenlibr::AppendDosages(writer, own + doubts[, batch[at] %% 97 + 1] * (means[at] - own))
    }
  }
  pgenlibr::ClosePgenWriter(writer)
}

benchmark <- function() {
  part <- mosaic_study("medium")$train
  folder <- tempfile()
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  at <- function(...) file.path(folder, paste0(...))
  plink2("--bfile", sub(".bed$", "", part$g$beds), "--make-pgen --out", at("calls"))
  file.copy(at("calls", c(".pvar", ".psam")), at("dosages", c(".pvar", ".psam")))
  write_imputed(part$g, at("dosages.pgen"))
  open <- function(name) function() suppressMessages(read_plink(at(name), cache = at("cache")))
  files <- c(calls = "calls", dosages = "dosages")
  first <- vapply(files, function(name) {
    convert <- function() plink2("--pfile", at(name), "--make-bed --out", at("converted"))
    race(list(plink2 = convert, ours = open(name)), rounds = 1)
  }, numeric(2))
  # Writing to disk would slow what follows.
  system2("sync")
  later <- race(c(lapply(files, open), bed = function() read_plink(part$g$beds)), rounds = 15)
  paths <- function(rounds, ...) {
    race(rounds = rounds, lapply(files, function(name) {
      g <- open(name)()
      function() updasc(g, part$y, covariates = part$covariates, ...)
    }))
  }
  list(pgen = data.frame(
    file = files, make_bed_s = first["plink2", ], first_s = first["ours", ], later_s = later[files],
    bed_s = later[["bed"]], default_path_s = paths(2),
    lasso_to_6000_s = paths(1, penalty = "lasso", dfmax = 6000)
  ))
}
