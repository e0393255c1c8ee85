hard_matrices <- function() {
  set.seed(1)
  n <- 333
  p <- 700
  normal <- simulate_sparse(n, p)$x
  list(
    normal = normal, heavy = matrix(rt(n * p, df = 1), n),
    outlier = replace(normal, c(5, 4000), 1e9),
    integer = random_dosages(n, p, missing = 0)
  )
}

test_that("the 8-bit scan, the kernel set and the threads do not change the answer", {
  dosages <- random_dosages(333, 700)
  designs <- c(
    hard_matrices(), list(as_genotypes(dosages), as_sparse(1 * (mean_imputed(dosages) == 2)))
  )
  for (x in designs) {
    y <- trait_of(
      as.matrix(x[, 1:11]) / rep(apply(as.matrix(x[, 1:11]), 2, sd, na.rm = TRUE), each = 333)
    )
    for (penalty in c("mcp", "l0", "lasso")) {
      fit_with <- function(..., threads = 1) {
        withr::with_options(list(...), updasc(x, y, penalty = penalty, threads = threads))
      }
      exact <- fit_with(updasc.byte.scan = FALSE)
      expect_optimal(exact, mean_imputed(as.matrix(x)), y)
      expect_identical(fit_with(threads = 2)$beta, fit_with()$beta)
      for (kernels in core_kernel_sets()) {
        expect_same_path(fit_with(updasc.kernels = kernels), exact)
      }
    }
  }
})

test_that("threads do not change the answer when all of them have work", {
  set.seed(1)
  for (shape in list(c(300, 16000), c(9000, 300))) {
    problem <- simulate_sparse(shape[1], shape[2], correlation = 0)
    fits <- lapply(
      1:2, function(threads) updasc(problem$x, problem$y, threads = threads, dfmax = 50)
    )
    expect_identical(fits[[1]]$beta, fits[[2]]$beta)
    expect_optimal(fits[[2]], problem$x, problem$y)
  }
})

test_that("a fit leaves its inputs and the random seed alone, and does not hold them", {
  problem <- draw_problem(200, 400)
  before <- serialize(list(problem, .Random.seed), NULL)
  fit <- do.call(updasc, problem[c("x", "y")])
  certify(fit, problem$x, problem$y)
  expect_identical(serialize(list(problem, .Random.seed), NULL), before)
  expect_lt(length(serialize(fit, NULL)), 0.1 * length(before))
})

test_that("a double matrix is not copied, by R or by the core", {
  skip_without_memory_accounts()
  growth <- in_new_r(peak_growth, function() {
    # In one piece, or the fit could reuse the memory of what was thrown away.
    x <- stats::runif(2e7)
    dim(x) <- c(1000, 20000)
    function() updasc::updasc(x, x[, 1] + stats::rnorm(1000), dfmax = 20)
  })
  # The matrix has 160 MB, and its 8-bit copy 20.
  expect_gt(growth, 15)
  expect_memory_below(growth, 60)
})

test_that("a forked child fits after its parent has used threads", {
  skip_without_fork()
  expect_true(in_new_r(function() {
    problem <- updasc::simulate_sparse(300, 16000)
    fit <- function(...) updasc::updasc(problem$x, problem$y, threads = 2)$beta
    first <- fit()
    all(vapply(parallel::mclapply(1:2, fit, mc.cores = 2), identical, logical(1), first))
  }))
})

test_that("a forked child that loads the package itself can use threads", {
  skip_without_fork()
  expect_true(in_new_r(function() {
    fits <- parallel::mclapply(1:2, mc.cores = 2, function(threads) {
      set.seed(1)
      problem <- updasc::simulate_sparse(300, 16000)
      updasc::updasc(problem$x, problem$y, threads = threads)$beta
    })
    inherits(fits[[1]], "dgCMatrix") && identical(fits[[1]], fits[[2]])
  }))
})

test_that("a fit starts threads with any compiler, and leaves none behind", {
  skip_without_memory_accounts()
  running <- function() length(dir("/proc/self/task"))
  x <- simulate_sparse(300, 16000)$x
  before <- running()
  weights <- rep(1 / 300, 300)
  during <- with_design(x, 1:300, weights, runtime_settings(2), function(design) running())
  expect_equal(during, before + 1)
  # The kernel lists a joined thread for an instant longer.
  for (attempt in 1:100) if (running() > before) Sys.sleep(0.01)
  expect_equal(running(), before)
})

test_that("an interrupt stops a long fit, and R goes on", {
  skip_without_fork()
  skip_if_not_installed("callr")
  for (family in c("gaussian", "binomial")) {
    started <- withr::local_tempfile()
    child <- callr::r_bg(args = list(started, family), function(started, family) {
      x <- updasc::simulate_sparse(2000, 3000, correlation = 0.99)$x
      y <- stats::rbinom(2000, 1, 0.5)
      outcome <- tryCatch(interrupt = function(condition) "interrupted", {
        file.create(started)
        updasc::updasc(x, y, family, nlambda = 10000, dfmax = 1900, swaps = TRUE)
      })
      list(outcome, class(updasc::updasc(x[, 1:5], y)))
    })
    withr::defer(child$kill())
    while (!file.exists(started) && child$is_alive()) Sys.sleep(0.1)
    Sys.sleep(0.5)
    child$interrupt()
    child$wait(60000)
    expect_equal(child$get_result(), list("interrupted", "updasc"))
  }
})

test_that("an error in any phase leaves R usable", {
  problem <- draw_problem()
  expected <- updasc(problem$x, problem$y)
  for (allowed in c(0, 1, 2, 3, 10, 34, 35)) {
    calls <- 0
    counted <- function(product) {
      function(v) {
        if ((calls <<- calls + 1) > allowed) stop("out of order")
        product(problem$x, v)
      }
    }
    x <- linear_operator(
      counted(`%*%`), counted(crossprod), dim(problem$x), sqrt(colSums(problem$x^2))
    )
    expect_error(updasc(x, problem$y), "out of order")
  }
  expect_identical(updasc(problem$x, problem$y), expected)
})

test_that("an error or an interrupt frees the design at once", {
  skip_without_memory_accounts()
  prefix <- local_fileset()
  g <- read_plink(prefix)
  mapped <- function() any(grepl(g$beds, readLines("/proc/self/maps"), fixed = TRUE))
  open_then <- function(work, storage = NULL) {
    weights <- rep(1 / 300, 300)
    with_design(g, 1:300, weights, runtime_settings(), storage = storage, function(design) {
      # While this reference lives, no garbage collection can stand in for the closing.
      kept <<- design
      expect_true(mapped())
      work()
    })
  }
  kept <- NULL
  expect_error(open_then(function() stop("out of order")), "out of order")
  expect_false(mapped())
  withRestarts(open_then(function() invokeRestart("leave")), leave = function() NULL)
  expect_false(mapped())
  storage <- open_storage()
  expect_error(open_then(function() stop("again"), storage), "again")
  close_storage(storage)
  expect_false(mapped())
})

test_that("the progress bar appears only once the work has lasted", {
  work <- function(report) report(0.5)
  bar <- function(...) {
    paste(capture.output(invisible(with_progress(...)), type = "message"), collapse = "")
  }
  expect_match(bar(TRUE, work, delay = 0), "50%.*100%")
  expect_equal(bar(TRUE, work, delay = 1000), "")
  expect_equal(bar(FALSE, work, delay = 0), "")
})

test_that("bad options are named", {
  problem <- draw_problem()
  for (option in c("updasc.threads", "updasc.kernels", "updasc.byte.scan")) {
    withr::with_options(
      setNames(list("many"), option), expect_error(updasc(problem$x, problem$y), option)
    )
  }
})

test_that("the default number of threads keeps to a scheduler's and a container's limits", {
  withr::local_options(updasc.threads = NULL)
  withr::with_envvar(c(SLURM_CPUS_PER_TASK = "1"), expect_equal(thread_count(NULL), 1))
  withr::with_envvar(c(OMP_NUM_THREADS = "1"), expect_equal(thread_count(NULL), 1))
  root <- withr::local_tempdir()
  write_to <- function(path, text) {
    dir.create(dirname(file.path(root, path)), showWarnings = FALSE, recursive = TRUE)
    writeLines(text, file.path(root, path))
  }
  expect_equal(cpu_quota(root, tempfile()), Inf)
  write_to("pod/job/cpu.max", "max 100000")
  write_to("pod/cpu.max", "250000 100000")
  expect_equal(cpu_quota(root, text_file("0::/pod/job")), 3)
  write_to("cpu/cpu.cfs_period_us", "100000")
  write_to("cpu/cpu.cfs_quota_us", "-1")
  expect_equal(cpu_quota(root, text_file("4:cpu,cpuacct:/docker/a")), Inf)
  write_to("cpu/cpu.cfs_quota_us", "50000")
  expect_equal(cpu_quota(root, text_file("4:cpu,cpuacct:/docker/a")), 1)
})

test_that("`threads` reaches every design that a call opens", {
  data <- draw_problem(120, 20, "binomial")
  g <- as_genotypes(1 + sign(round(data$x)))
  # The default is now an error, so nothing may fall back on it.
  withr::local_options(updasc.threads = "none")
  expect_error(updasc(g, data$y), "updasc.threads")
  expect_no_error(cv.updasc(g, data$y, nfolds = 3, threads = 1))
  expect_warning(fit_score(g, data$y, validation = 1:30, threads = 1), "too few")
  expect_no_error(find_loci(g, data$y, family = "binomial", threads = 1))
  expect_no_error(average_models(g, data$x[, 1] + data$y, threads = 1))
  expect_no_error(marginal_scan(g, data$y, family = "binomial", kinship = TRUE, threads = 1))
  expect_no_error(marginal_scan(g, data$y, family = "binomial", test = "wald", threads = 1))
})
