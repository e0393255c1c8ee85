# Lints R files: Rscript tools/lint.R FILE ...

library(updasc)
library(testthat)

# Tests and benchmarks call what other files define.
shared <- attach(NULL, name = "shared")
for (file in c(Sys.glob("tests/testthat/helper-*.R"), "inst/bench/common.R", "inst/bench/gist.R")) {
  sys.source(file, shared)
}
for (compiled in c("cross_matrix", "mapped_read_seconds", "read_matrix", "read_on_two_threads")) {
  shared[[compiled]] <- function(...) NULL
}

lints <- unlist(lapply(commandArgs(trailingOnly = TRUE), lintr::lint), recursive = FALSE)
for (lint in lints) print(lint)
quit(status = length(lints) > 0)
