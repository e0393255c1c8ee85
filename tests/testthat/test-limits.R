test_that("a request that cannot fit is refused, with what to do", {
  problem <- draw_problem()
  expect_error(updasc(problem$x, problem$y, nlambda = 1e9), "`nlambda`.*10,000")
  expect_error(updasc(problem$x, problem$y, lambda = 1:20000), "coarser grid")
  expect_same_path(updasc(problem$x, problem$y, dfmax = 1e12), updasc(problem$x, problem$y))
  huge <- Matrix::Diagonal(300000)
  expect_error(updasc(huge, rnorm(300000), dfmax = 300000), "`dfmax`.*250,000 or less")
  expect_error(updasc(huge, rnorm(300000), dfmax = 50000, swaps = TRUE), "`swaps`.*10,000 or less")
  biobank <- read_plink(example_file("bed"))[rep(1, 1e5), rep(1, 5e5)]
  expect_error(as.matrix(biobank), "200 GB.*Take a part")
})

test_that("under a memory cap, running out is an error and R goes on", {
  skip_if(Sys.info()[["sysname"]] != "Linux" || !nzchar(Sys.which("prlimit")), "needs prlimit")
  skip_if(is_sanitized(), "AddressSanitizer needs the address space")
  messages <- in_new_r(function() {
    g <- updasc::read_plink(system.file("extdata", "example.bed", package = "updasc"))
    problem <- updasc::simulate_sparse(100, 3000)
    fit <- function(...) updasc::updasc(problem$x, problem$y, threads = 1, ...)
    fit()
    used <- as.numeric(
      gsub("\\D", "", grep("VmSize", readLines("/proc/self/status"), value = TRUE))
    )
    system2("prlimit", c("--pid", Sys.getpid(), sprintf("--as=%.0f", 1024 * used + 6e7)))
    c(
      tryCatch(as.matrix(g[rep(1, 2e4), rep(1, 2e4)]), error = conditionMessage),
      tryCatch(class(fit(alpha = 0, dfmax = 3000, swaps = TRUE)), error = conditionMessage),
      class(fit())
    )
  })
  expect_match(messages[1], "1.6 GB.*Take a part")
  expect_match(messages[2], "not enough memory.*`dfmax`")
  expect_equal(messages[3], "updasc")
})

test_that("only swaps and the printed algorithm are held to 10,000 coefficients", {
  set.seed(1)
  x <- Matrix::sparseMatrix(1:24000, rep(1:12000, 2), x = 1)
  y <- matrix(rnorm(48000), 24000)
  cases <- list(
    list(y[, 1], groups = rep(1:6000, 2)), list(y[, 1], lower.limits = -1), list(y, "mgaussian")
  )
  for (case in cases) {
    grid <- list(penalty = "lasso", nlambda = 2, lambda.min.ratio = 0.02, dfmax = 12000)
    fit <- do.call(updasc, c(list(x), case, grid))
    expect_gt(max(fit$df), 10000)
    expect_true(all(certify(fit, x, case[[1]])$coordinatewise))
  }
})

test_that("1,000 responses, and groups of 1,000, are fitted in well under a gigabyte", {
  skip_without_memory_accounts()
  responses <- in_new_r(peak_growth, function() {
    set.seed(1)
    x <- matrix(stats::rnorm(50 * 200), 50)
    y <- x[, 1:3] %*% matrix(stats::rnorm(3000), 3) + stats::rnorm(50000)
    function() stopifnot(max(updasc::updasc(x, y, "mgaussian", nlambda = 20)$df) >= 3)
  })
  groups <- in_new_r(peak_growth, function() {
    set.seed(1)
    x <- matrix(stats::rnorm(150 * 40000), 150)
    fit <- function() {
      updasc::updasc(x, x[, 1], groups = gl(40, 1000), nlambda = 3, lambda.min.ratio = 0.5)
    }
    function() stopifnot(max(fit()$df) > 100)
  })
  expect_memory_below(max(responses, groups), 600)
})
