# Runs the tests, or those whose file names match, on the installed package:
# Rscript tools/test.R [PATTERN]

pattern <- commandArgs(trailingOnly = TRUE)
Sys.setenv(
  NOT_CRAN = "true", TESTTHAT_PARALLEL = "true", TESTTHAT_CPUS = parallel::detectCores(),
  OPENBLAS_NUM_THREADS = 1
)
results <- as.data.frame(testthat::test_dir(
  "tests/testthat",
  filter = if (length(pattern) > 0) pattern, package = "updasc", load_package = "installed",
  reporter = "summary", stop_on_failure = FALSE
))
failed <- results$failed > 0 | results$error | results$warning > 0
skipped <- results$skipped & !failed
cat(
  sprintf("%d passed, %d failed, %d skipped\n", sum(!failed & !skipped), sum(failed), sum(skipped))
)
quit(status = any(failed))
