# Threads, memory, growth with the problem, and the smallest and largest problems.

# Megabytes that a fit adds, measured in a new process so that no freed memory is reused.
fit_megabytes <- function(n, p, dfmax) {
  callr::r(args = list(n, p, dfmax), function(n, p, dfmax) {
    kilobytes <- function(field) {
      as.numeric(gsub("\\D", "", grep(field, readLines("/proc/self/status"), value = TRUE)))
    }
    set.seed(1)
    problem <- updasc::simulate_sparse(n, p, 50, correlation = 0)
    updasc::updasc(problem$x[, 1:10], problem$y)
    gc()
    writeLines("5", "/proc/self/clear_refs")
    before <- kilobytes("VmRSS")
    updasc::updasc(problem$x, problem$y, dfmax = dfmax, threads = 1)
    (kilobytes("VmHWM") - before) * 1024 / 1e6
  })
}

growth <- function() {
  shapes <- list(base = c(1000, 10000), columns = c(1000, 100000), rows = c(10000, 10000))
  problems <- lapply(
    shapes, function(shape) simulate_sparse(shape[1], shape[2], 50, correlation = 0)
  )
  fit_to <- function(problem, threads = 1) {
    function() updasc(problem$x, problem$y, dfmax = 144, threads = threads)
  }
  seconds <- race(rounds = 31, c(
    lapply(problems, fit_to),
    threaded = fit_to(problems$columns, 2), read = function() read_matrix(problems$columns$x),
    threaded_read = function() read_on_two_threads(problems$columns$x)
  ))
  megabytes <- vapply(shapes, function(shape) fit_megabytes(shape[1], shape[2], 144), numeric(1))
  rbind(
    figure("1,000 x 100,000: reads of x", seconds[["columns"]] / seconds[["read"]]),
    figure(
      "1,000 x 100,000: two threads against one", seconds[["columns"]] / seconds[["threaded"]]
    ),
    figure("the same for a plain read of x", seconds[["read"]] / seconds[["threaded_read"]]),
    figure("1,000 x 100,000: peak memory beyond x, % of x", megabytes[["columns"]] / 8),
    figure("ten times the columns: time", seconds[["columns"]] / seconds[["base"]]),
    figure("ten times the columns: memory", megabytes[["columns"]] / megabytes[["base"]]),
    figure("ten times the rows: time", seconds[["rows"]] / seconds[["base"]]),
    figure("ten times the rows: memory", megabytes[["rows"]] / megabytes[["base"]])
  )
}

small_fit <- function() {
  problem <- simulate_sparse(100, 20, 5)
  repeated <- function(fit) function() for (i in 1:200) fit(problem$x, problem$y)
  seconds <- race(list(ours = repeated(updasc), glmnet = repeated(glmnet::glmnet)), rounds = 11)
  distance <- function(fit) distance_from_optimum(fit(problem$x, problem$y), problem)
  rbind(
    figure("100 x 20: time against glmnet's", seconds[["ours"]] / seconds[["glmnet"]]),
    figure("100 x 20: our distance", distance(updasc)),
    figure("100 x 20: glmnet's distance", distance(glmnet::glmnet))
  )
}

# The true columns stand beyond entry 2^31 of an integer matrix, which takes 8.8 GB.
beyond_32_bits <- function() {
  n <- 2000
  p <- 1100000
  x <- rep_len(sample.int(3L, 1000003, replace = TRUE), n * p)
  dim(x) <- c(n, p)
  support <- p - 0:4
  x[, support] <- sample.int(3L, n * 5, replace = TRUE)
  y <- rowSums(x[, support]) + stats::rnorm(n)
  run <- race_keeping(list(fit = function() updasc(x, y, dfmax = 20)), rounds = 1)
  stopifnot(setequal(predict(run$values$fit, s = "lambda.hbic", type = "nonzero")[[1]], support))
  figure("2,000 x 1,100,000 integers: seconds to the true support", run$seconds[["fit"]])
}

benchmark <- function() {
  set.seed(1)
  list(growth = rbind(growth(), small_fit(), beyond_32_bits()))
}
