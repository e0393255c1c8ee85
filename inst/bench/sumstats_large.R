# Ten million rows against panels of 100,000 and a million variants, each in a new R.

# Unlinked variants, of which the panels have every tenth or hundredth.
write_large_files <- function(file, prefix, rows = 1e7, people = 500) {
  set.seed(1)
  beta <- round(stats::rnorm(rows, sd = 0.0046), 6)
  table <- data.frame(
    chromosome = rep(1:20, each = rows / 20), base_pair_location = 100L * seq_len(rows / 20),
    effect_allele = "A", other_allele = "G", beta, standard_error = 0.0045,
    effect_allele_frequency = 0.5, p_value = signif(2 * stats::pnorm(-abs(beta) / 0.0045), 4),
    rsid = paste0("rs", seq_len(rows)), n = 100000L
  )
  data.table::fwrite(table, file, sep = "\t")
  own <- table[seq(1, rows, by = 10), ]
  data.table::fwrite(
    data.frame(own$chromosome, own$rsid, 0L, own$base_pair_location, "A", "G"),
    paste0(prefix, ".bim"),
    sep = "\t", col.names = FALSE
  )
  writeLines(paste(0, seq_len(people), "0 0 0 -9"), paste0(prefix, ".fam"))
  codes <- rowSums(expand.grid(lapply(4^(0:3), `*`, c(0, 2, 2, 3))))
  bytes <- as.raw(codes)[sample.int(256, nrow(own) * people / 4, replace = TRUE)]
  writeBin(c(as.raw(c(0x6c, 0x1b, 1)), bytes), paste0(prefix, ".bed"))
}

read_and_average <- function(file, prefix, every) {
  options(updasc.threads = 1)
  peak <- function() {
    as.numeric(gsub("\\D", "", grep("^VmHWM", readLines("/proc/self/status"), value = TRUE))) / 1e6
  }
  panel <- updasc::read_plink(prefix)
  panel <- panel[, seq(1, ncol(panel), by = every)]
  read_s <- system.time(s <- updasc::read_sumstats(file, panel))[["elapsed"]]
  read_gb <- peak()
  average_s <- system.time(updasc::average_models(s, tolerance = 0.02))[["elapsed"]]
  data.frame(variants = ncol(s), read_s, read_gb, average_s, average_gb = peak())
}

benchmark <- function() {
  file <- tempfile(fileext = ".tsv.gz")
  prefix <- tempfile()
  on.exit(unlink(c(file, paste0(prefix, c(".bed", ".bim", ".fam")))))
  write_large_files(file, prefix)
  list(sumstats_large = stack_rows(c(10, 1), function(every) {
    callr::r(read_and_average, list(file, prefix, every), timeout = time_limit(1200))
  }))
}
