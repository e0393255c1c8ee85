# Chains on the workers of a future plan or a cluster. A chain carries its own random numbers, so it
# does not matter where it runs.

# NULL, or the workers' `threads` and their `cluster` if they are not those of the plan.
chain_workers <- function(x, parallel, threads) {
  is_cluster <- inherits(parallel, "cluster")
  if (is_cluster && length(parallel) == 0) abort("`parallel` is a cluster without workers.")
  if (!is_cluster && !is.logical(parallel)) abort("`parallel` must be TRUE, FALSE or a cluster.")
  is_asked <- is_cluster || check_flag(parallel, "parallel")
  if (inherits(x, "updasc_distributed")) {
    check_features(c(futures = is_asked, workers = TRUE))
    return(list(cluster = x$cluster, threads = x$threads))
  }
  if (is_asked && !is_cluster && !requireNamespace("future", quietly = TRUE)) {
    abort("`parallel = TRUE` needs the future package.")
  }
  if (is_asked) list(cluster = if (is_cluster) parallel, threads = threads %||% 1)
}

# As core_sweep(). `source` has `x`, and the `rows`, `weights` and `columns` to open it with.
sweep_on_workers <- function(workers, source, model, chains, sweeps) {
  cluster <- workers$cluster
  count <- min(length(chains), if (is.null(cluster)) future::nbrOfWorkers() else length(cluster))
  jobs <- lapply(parallel::splitIndices(length(chains), count), function(share) {
    list(source, model, chains[share], sweeps, workers$threads)
  })
  found <- if (is.null(cluster)) {
    futures <- lapply(jobs, function(job) {
      future::future(
        do.call(worker_sweep, job), globals = list(worker_sweep = worker_sweep, job = job),
        packages = "updasc"
      )
    })
    lapply(futures, future::value)
  } else {
    busy <- list(cluster = cluster[seq_len(count)])
    exchange(busy, new_traffic(), "worker_sweep", function(worker) jobs[[worker]])
  }
  unlist(found, recursive = FALSE)
}

worker_sweep <- function(source, model, chains, sweeps, threads) {
  runtime <- runtime_settings(threads)
  design <- if (!is.null(source$rows)) open_design(source$x, source$rows, source$weights, runtime)
  on.exit(close_design(design))
  sampler <- open_sampler(source, design, runtime)
  on.exit(sampler$close(), add = TRUE, after = FALSE)
  sampler$sweep(model, chains, sweeps)
}
