# find_loci() on the large study of study.R, on two threads. It needs 7 GB of disk and of file
# cache, so it runs only when asked for: make bench WHICH=loci_large

benchmark <- function() {
  study <- mosaic_study("large")$train
  mapped_read_seconds(study$g$beds)
  list(loci_large = on_threads(2, function() polygenic_loci(study))())
}
