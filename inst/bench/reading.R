# The time and memory of read_plink(). It reads no genotypes, so the .bed files here are hollow.

hollow_fileset <- function(n, p) {
  prefix <- tempfile("hollow")
  write <- function(extension, ...) {
    data.table::fwrite(data.frame(...), paste0(prefix, extension), sep = "\t", col.names = FALSE)
  }
  ids <- 1000000L + sample.int(4 * n, n)
  write(".fam", ids, ids, 0, 0, sample(1:2, n, TRUE), round(stats::rnorm(n), 5))
  write(
    ".bim", sort(rep_len(1:22, p)), paste0("rs", sample.int(8e8, p)), 0, sample.int(2e8, p, TRUE),
    sample(c("A", "T"), p, TRUE), sample(c("C", "G"), p, TRUE)
  )
  bed <- file(paste0(prefix, ".bed"), "wb")
  on.exit(close(bed))
  writeBin(as.raw(c(0x6c, 0x1b, 1)), bed)
  seek(bed, 2 + ceiling(n / 4) * p, rw = "write")
  writeBin(raw(1), bed)
  prefix
}

# In a new R, so that nothing is cached and the peak is that of the reading.
open_afresh <- function(prefix) {
  callr::r(args = list(prefix), function(prefix) {
    options(updasc.threads = 1)
    loadNamespace("updasc")
    seconds <- system.time(updasc::read_plink(prefix))[["elapsed"]]
    peak <- grep("VmHWM", readLines("/proc/self/status"), value = TRUE)
    c(seconds = seconds, megabytes = as.numeric(gsub("\\D", "", peak)) * 1024 / 1e6)
  })
}

benchmark <- function() {
  set.seed(1)
  list(reading = stack_rows(list(c(20000, 1e5), c(110000, 260000), c(1000, 1e7)), function(size) {
    prefix <- hollow_fileset(size[1], size[2])
    on.exit(remove_study(list(prefix = prefix)))
    data.frame(
      samples = as.integer(size[1]), variants = as.integer(size[2]), t(open_afresh(prefix))
    )
  }))
}
