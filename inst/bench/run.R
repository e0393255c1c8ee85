# Runs benchmarks and stores their tables: Rscript inst/bench/run.R [NAME ...]
# Each NAME is a file in this folder that defines `benchmark()`, which returns named tables.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
folder <- normalizePath(dirname(script))
names <- commandArgs(trailingOnly = TRUE)
if (length(names) == 0) {
  names <- c(
    "peers", "kernels", "profile", "growth", "families", "glmnet", "groups", "swaps", "gwas",
    "scores", "reading", "pgen", "operator", "cluster", "answers", "loci", "errors"
  )
}

library(updasc)
options(updasc.threads = 1, width = 130)
for (shared in c("common.R", "distance.R", "gist.R", "study.R")) source(file.path(folder, shared))
for (compiled in c("reads.cpp", "gist.cpp", "mosaic.cpp")) {
  Rcpp::sourceCpp(file.path(folder, compiled))
}

for (name in names) {
  definitions <- new.env()
  sys.source(file.path(folder, paste0(name, ".R")), definitions)
  store_tables(definitions$benchmark(), file.path(folder, "results"))
  record_machine(name, file.path(folder, "results"))
}
