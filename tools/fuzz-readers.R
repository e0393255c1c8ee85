# Damages the example files at random and reads them: Rscript tools/fuzz-readers.R [SECONDS [SEED]]
# A reader must return, or stop with a message that names the file. Any other outcome is kept in
# out/fuzz and fails the run.

library(updasc)
arguments <- as.numeric(commandArgs(trailingOnly = TRUE))
seconds <- c(arguments, 60)[1]
set.seed(c(arguments[-1], 1)[1])

example <- function(extension) {
  system.file("extdata", paste0("example.", extension), package = "updasc")
}
g <- read_plink(example("bed"))[1:6, 1:5]
clean <- write_plink(g, tempfile())
writeLines(readLines(example("pheno"), 8), paste0(clean, ".pheno"))
panel <- read_plink(example("bed"))[1:60, 1:12]
write_sumstats(marginal_scan(panel), paste0(clean, ".sumstats"), "GRCh38")
extensions <- c("bed", "bim", "fam", "pheno", "sumstats")

tokens <- c(
  lapply(c(
    "\t", " ", ",", ";", "\n", "\r", "\"", "'", "#", "\\", "-9", "NA", "IID", "FID", ".", "1e999",
    "0", "\ufeff", "\u00a0", "chr", strrep("9", 400), strrep(",", 300)
  ), charToRaw),
  lapply(list(0, 255, c(255, 254), c(31, 139, 8), c(0xed, 0xa0, 0x80)), as.raw)
)

mutate <- function(bytes) {
  at <- if (stats::runif(1) < 0.2) 0 else sample.int(length(bytes) + 1, 1) - 1
  before <- bytes[seq_len(at)]
  after <- bytes[seq_along(bytes) > at]
  token <- sample(tokens, 1)[[1]]
  switch(sample.int(7, 1),
    c(before, token, after),
    c(before, token, after[-1]),
    c(before, as.raw(sample(0:255, 1)), after[-1]),
    c(before, after[-seq_len(sample.int(40, 1))]),
    before,
    c(before, utils::tail(before, 40), after),
    replace(bytes, bytes == bytes[max(at, 1)], token[1])
  )
}

# With a wide last column, since a large table takes a faster way to its cells.
enlarged <- function(bytes) {
  lines <- strsplit(rawToChar(bytes), "\n")[[1]]
  notes <- c("note", rep(strrep("x", 2e4), length(lines) - 1))
  charToRaw(paste0(lines, "\t", notes, "\n", collapse = ""))
}

compressed <- function(bytes, path) {
  connection <- sample(c(gzfile, bzfile, xzfile), 1)[[1]](path, "wb")
  writeBin(bytes, connection)
  close(connection)
  readBin(path, "raw", 1e6)
}

# The message of a condition that does not name the file, or NULL.
misbehaviour <- function(prefix, extension) {
  judge <- function(condition) {
    if (!grepl(prefix, conditionMessage(condition), fixed = TRUE)) conditionMessage(condition)
  }
  tryCatch(error = judge, warning = judge, suppressMessages({
    if (extension == "pheno") {
      stopifnot(nrow(read_pheno(paste0(prefix, ".pheno"), g)) == nrow(g))
    } else if (extension == "sumstats") {
      stopifnot(
        all(is.finite(read_sumstats(paste0(prefix, ".sumstats"), panel)$variants$correlation))
      )
    } else {
      stopifnot(all(as.matrix(read_plink(prefix)) %in% c(0:2, NA)))
    }
    NULL
  }))
}

prefix <- file.path(normalizePath(tempdir()), "damaged")
findings <- character()
runs <- 0
while (proc.time()[["elapsed"]] < seconds) {
  runs <- runs + 1
  file.copy(paste0(clean, ".", extensions), paste0(prefix, ".", extensions), overwrite = TRUE)
  extension <- sample(extensions, 1, prob = c(1, 3, 3, 6, 6))
  path <- paste0(prefix, ".", extension)
  bytes <- readBin(path, "raw", 1e6)
  is_table <- extension %in% c("pheno", "sumstats")
  if (is_table && stats::runif(1) < 0.1) bytes <- enlarged(bytes)
  if (is_table && stats::runif(1) < 0.1) bytes <- compressed(bytes, path)
  for (mutation in seq_len(sample.int(4, 1))) bytes <- mutate(bytes)
  writeBin(bytes, path)
  found <- setdiff(misbehaviour(prefix, extension), findings)
  if (length(found) > 0) {
    findings <- c(findings, found)
    dir.create("out/fuzz", recursive = TRUE, showWarnings = FALSE)
    file.copy(path, sprintf("out/fuzz/%d.%s", runs, extension), overwrite = TRUE)
    cat(sprintf("out/fuzz/%d.%s: %s\n", runs, extension, found))
  }
}
cat(runs, "damaged files read,", length(findings), "findings\n")
quit(status = length(findings) > 0)
