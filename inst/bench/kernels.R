# The same MCP paths on each set of vector instructions that this processor has.

benchmark <- function() {
  set.seed(1)
  part <- mosaic_study("medium")$train
  on_matrix <- function(problem) function() updasc(problem$x, problem$y)
  on_study <- function(...) function() updasc(part$g, part$y, covariates = part$covariates, ...)
  paths <- list(
    "1,000 x 10,000" = on_matrix(example_5_2("b")),
    "50,000 x 500" = on_matrix(simulate_sparse(50000, 500, 50)),
    "mouse genotypes" = on_matrix(mouse_hdl()),
    "medium study, to 300 variants" = on_study(dfmax = 300),
    "medium study, to 2,000 variants" = on_study()
  )
  list(kernels = stack_rows(names(paths), function(name) {
    seconds <- race(lapply(stats::setNames(nm = kernel_sets()), on_kernels, paths[[name]]), 5, 10)
    data.frame(problem = name, t(seconds))
  }))
}
