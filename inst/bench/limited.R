# Timing under a time limit. Compiled code need not heed an interrupt, so each call gets a fork.

time_limit <- function(default) {
  limit <- suppressWarnings(as.numeric(Sys.getenv("UPDASC_LIMIT", default)))
  if (!isTRUE(limit > 0)) stop("UPDASC_LIMIT must be a positive number of seconds.")
  limit
}

# The median `seconds` of work(), a `status`, and as `value` what keep() takes from the result. A
# call that fails or is too slow costs the `limit` and has no value.
time_within <- function(limit, work, keep = identity, patience = min(1, limit / 2)) {
  started <- tempfile()
  on.exit(unlink(started))
  job <- parallel::mcparallel(mc.set.seed = FALSE, {
    # A fork's first collection copies the pages of R's heap, which is no part of the call.
    gc()
    file.create(started)
    run <- suppressWarnings(repeated(work, patience))
    unlink(started)
    list(seconds = run$seconds, status = "finished", value = keep(run$value))
  })
  run <- await(job, limit, started)
  if (inherits(run, "try-error")) {
    message("A call failed: ", conditionMessage(attr(run, "condition")))
  }
  if (!is.list(run)) run <- list(seconds = limit, status = "failed")
  if (run$seconds > limit) list(seconds = limit, status = "timed out") else run
}

# Short calls are repeated for as long as `patience` allows, each with the same random numbers.
repeated <- function(work, patience, most = 15) {
  times <- numeric()
  value <- NULL
  while (sum(times) < patience && length(times) < most) {
    set.seed(1)
    times <- c(times, seconds_of(function() value <<- work()))
  }
  list(seconds = stats::median(times), value = value)
}

# The job's result. The job is ended once the file `started` has existed for `limit` seconds.
await <- function(job, limit, started) {
  running <- TRUE
  on.exit(if (running) {
    tools::pskill(job$pid, tools::SIGKILL)
    suppressWarnings(parallel::mccollect(job))
  })
  repeat {
    results <- parallel::mccollect(job, wait = FALSE, timeout = 0.1)
    running <- is.null(results)
    if (!running) {
      return(results[[1]])
    }
    if (isTRUE(difftime(Sys.time(), file.mtime(started), units = "secs") > limit)) {
      return(list(seconds = Inf))
    }
  }
}

# R loads a package's functions on first use. Here that happens once, and not in every timed fork.
warm_up <- function() {
  set.seed(1)
  problem <- few_strong(60, 20, draw_cases)
  for (x in list(problem$x, methods::as(problem$x, "CsparseMatrix"))) {
    for (validate in list(cv.updasc, glmnet::cv.glmnet)) {
      suppressWarnings(validate(x, problem$y, family = "binomial", nfolds = 3))
    }
  }
}
