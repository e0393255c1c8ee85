# How the core runs: threads, vector instructions and the progress bar.

# parallelly::availableCores() does part of this. It ignores OMP_NUM_THREADS, and takes longer than
# a small fit.
thread_count <- function(threads) {
  processors <- core_processors()
  if (!is.null(threads)) {
    threads <- check_count(threads, "threads")
  } else if (!is.null(getOption("updasc.threads"))) {
    threads <- check_count(getOption("updasc.threads"), "options(updasc.threads)")
  } else {
    checking <- !tolower(Sys.getenv("_R_CHECK_LIMIT_CORES_")) %in% c("", "false")
    session$quota <- session$quota %||% cpu_quota()
    threads <- min(processors, session$quota, allotted_cpus(), if (checking) 2)
  }
  # A forked process shares the processors with its siblings.
  forked <- Sys.getpid() != session$pid
  as.integer(if (forked) 1 else min(threads, max(processors, 2)))
}

# What Slurm, Grid Engine, PBS or LSF gave this job, or its user gave to threaded libraries.
allotted_cpus <- function() {
  values <- Sys.getenv(c(
    "SLURM_CPUS_PER_TASK", "NSLOTS", "PBS_NUM_PPN", "NCPUS", "LSB_DJOB_NUMPROC", "OMP_NUM_THREADS",
    "OMP_THREAD_LIMIT"
  ))
  min(as.numeric(values[grepl("^[1-9][0-9]*$", values)]), Inf)
}

# A container sees all the machine's cores, but may use only so much of their time. The limit stands
# in the process's control group or one above it: in one file for version 2, and two for version 1.
cpu_quota <- function(root = "/sys/fs/cgroup", membership = "/proc/self/cgroup") {
  lines_of <- function(paths) {
    unlist(lapply(paths[file.access(paths, 4) == 0], readLines, warn = FALSE))
  }
  own <- grep("^[0-9]+:(|(.*,)?cpu(,.*)?):/", lines_of(membership), value = TRUE)
  groups <- lapply(strsplit(sub("^[^/]*", "", own), "/"), Reduce, f = file.path, accumulate = TRUE)
  shares <- vapply(unique(c("", unlist(groups))), function(group) {
    files <- paste0(
      root, c("", "/cpu", "/cpu"), group, c("/cpu.max", "/cpu.cfs_quota_us", "/cpu.cfs_period_us")
    )
    numbers <- decimal_numbers(unlist(strsplit(lines_of(files) %||% "", " ")))
    numbers[1] / numbers[2]
  }, numeric(1))
  ceiling(min(shares[which(shares > 0)], Inf))
}

runtime_settings <- function(threads = NULL, report = function(share) NULL) {
  sets <- core_kernel_sets()
  list(
    threads = thread_count(threads),
    kernels = check_choice(getOption("updasc.kernels", sets[1]), "options(updasc.kernels)", sets),
    byte_scan = check_flag(getOption("updasc.byte.scan", TRUE), "options(updasc.byte.scan)"),
    report = report
  )
}

# Calls work(report), where report(share) draws a bar once the work has lasted `delay` seconds.
with_progress <- function(show, work, delay = 2) {
  if (!show) {
    return(work(function(share) NULL))
  }
  started <- proc.time()[["elapsed"]]
  bar <- NULL
  on.exit(if (!is.null(bar)) close(bar))
  result <- work(function(share) {
    if (proc.time()[["elapsed"]] - started < delay) {
      return()
    }
    if (is.null(bar)) bar <<- utils::txtProgressBar(style = 3, file = stderr())
    utils::setTxtProgressBar(bar, share)
  })
  if (!is.null(bar)) utils::setTxtProgressBar(bar, 1)
  result
}
