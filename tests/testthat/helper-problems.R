all_families <- c("gaussian", "binomial", "poisson", "cox")

draw_response <- function(family, eta) {
  n <- length(eta)
  switch(family,
    gaussian = eta + rnorm(n),
    binomial = rbinom(n, 1, plogis(eta)),
    poisson = rpois(n, exp(eta / 2)),
    # Rounding makes ties.
    cox = cbind(time = ceiling(20 * rexp(n, exp(eta / 2))), status = rbinom(n, 1, 0.8))
  )
}

draw_problem <- function(n = 80, p = 30, family = "gaussian", seed = 1, correlation = 0.5) {
  set.seed(seed)
  problem <- simulate_sparse(n, p, min(4, p), correlation = correlation, magnitude = c(0.7, 1.5))
  problem$y <- draw_response(family, drop(problem$x %*% problem$beta))
  colnames(problem$x) <- paste0("x", seq_len(p))
  problem
}

trait_of <- function(dosages, family = "gaussian") {
  causal <- scale(mean_imputed(dosages)[, c(2, 7, 11)], scale = FALSE)
  draw_response(family, drop(causal %*% c(1.5, -1.5, 1)))
}

as_sparse <- function(x) Matrix::Matrix(x, sparse = TRUE)

as_operator <- function(x, norms = sqrt(colSums(x^2))) {
  linear_operator(function(b) x %*% b, function(r) crossprod(x, r), dim(x), norms, colnames(x))
}

selected <- function(fit, s = "lambda.hbic") predict(fit, s = s, type = "nonzero")[[1]]

largest_gap <- function(a, b) max(abs(as.matrix(a) - as.matrix(b)))

expect_same_path <- function(fit, other, tolerance = 1e-7) {
  expect_equal(fit$lambda, other$lambda, tolerance = 1e-9)
  expect_equal(fit$df, other$df)
  expect_lt(largest_gap(coef(fit), coef(other)), tolerance)
  expect_equal(selections_of(fit), selections_of(other))
}

package_data <- function(name, package) {
  skip_if_not_installed(package)
  found <- new.env()
  data(list = name, package = package, envir = found)
  found
}

# glmnet 5 moved `thresh` and `maxit` into `control`, and warns unless it is told how to treat ties.
tight_glmnet <- function(..., fit = glmnet::glmnet) {
  tight <- list(thresh = 1e-20, maxit = 1e7)
  # Family objects and the Cox model have an outer loop, with a tolerance of its own.
  glmnet::glmnet.control(epsnr = 1e-14, mxitnr = 1000)
  on.exit(glmnet::glmnet.control(factory = TRUE))
  known <- names(formals(glmnet::glmnet))
  if ("control" %in% known) tight <- list(control = tight)
  if ("cox.ties" %in% known && !"cox.ties" %in% names(list(...))) tight$cox.ties <- "breslow"
  do.call(fit, c(list(...), tight))
}

# Forks and signals are POSIX.
skip_without_fork <- function() skip_on_os("windows")

in_new_r <- function(work, ..., timeout = 120) {
  skip_if_not_installed("callr")
  callr::r(work, list(...), timeout = timeout)
}

# One of the package's functions is replaced until the caller ends.
local_replaced <- function(name, replacement, env = parent.frame()) {
  original <- utils::getFromNamespace(name, "updasc")
  utils::assignInNamespace(name, replacement, "updasc")
  withr::defer(utils::assignInNamespace(name, original, "updasc"), envir = env)
}

is_sanitized <- function() grepl("asan", Sys.getenv("LD_PRELOAD"))

skip_without_memory_accounts <- function() {
  skip_if_not(file.exists("/proc/self/clear_refs"), "needs Linux's accounts of memory")
}

# AddressSanitizer keeps freed memory, so under it only the work itself is checked.
expect_memory_below <- function(megabytes, limit) {
  expect_lt(megabytes, if (is_sanitized()) Inf else limit)
}

# For in_new_r(): the megabytes by which the work that prepare() returns raises the peak of memory.
peak_growth <- function(prepare, ...) {
  megabytes <- function(field) {
    as.numeric(gsub("\\D", "", grep(field, readLines("/proc/self/status"), value = TRUE))) / 1000
  }
  environment(prepare) <- globalenv()
  work <- prepare(...)
  updasc::updasc(updasc::sparse_example$x, updasc::sparse_example$y)
  gc()
  writeLines("5", "/proc/self/clear_refs")
  before <- megabytes("VmRSS")
  work()
  megabytes("VmHWM") - before
}

# What the core did for a path: its compact copy of `x`, and counts of its work on all designs.
workload_of <- function(x, y, weights = NULL, family = "gaussian", kinship = NULL, ...) {
  observed <- observations(x, y, family, weights, NULL, NULL)
  observed <- add_kinship(observed, kinship, runtime_settings())
  settings <- path_settings(updasc_arguments(...), observed)
  problem <- open_problem(observed, settings, runtime_settings())
  on.exit(close_problem(problem))
  solve_path(problem)
  summed <- function(design) {
    own <- core_workload(design$pointer)
    if (is.null(design$source)) {
      return(own)
    }
    below <- summed(design$source)
    c(below["copy"], Map(`+`, own[-1], below[-1]))
  }
  summed(problem$design)
}

with_design <- function(x, rows, weights, runtime, work, ...) {
  design <- open_design(x, rows, weights, runtime, ...)
  on.exit(close_design(design))
  work(design)
}

local_cluster <- function(workers, env = parent.frame()) {
  # R CMD check allows two workers at a time, so they start one by one.
  nodes <- lapply(seq_len(workers), function(worker) parallel::makeCluster(1)[[1]])
  cluster <- structure(nodes, class = c("SOCKcluster", "cluster"))
  withr::defer(envir = env, for (worker in seq_len(workers)) {
    tryCatch(parallel::stopCluster(cluster[worker]), error = function(e) close(nodes[[worker]]$con))
  })
  parallel::clusterCall(cluster, base::.libPaths, .libPaths())
  cluster
}
