set.seed(1)
dosages <- random_dosages(203, 600)
g <- as_fileset(dosages)
y <- trait_of(dosages)

test_that("one, two or three workers give the single-process path, in every family", {
  cluster <- local_cluster(3)
  for (family in all_families) {
    trait <- trait_of(dosages, family)
    expected <- updasc(g, trait, family, dfmax = 10)
    for (workers in 1:3) {
      spread <- distribute(g, cluster[seq_len(workers)])
      fit <- updasc(spread, trait, family, dfmax = 10)
      expect_same_path(fit, expected)
    }
    expect_equal(summary(fit), summary(expected))
    expect_true(all(certify(fit, spread, trait)$coordinatewise))
    expect_equal(predict(fit, spread), predict(expected, g))
  }
})

test_that("options, views, several files and cross-validation work on a cluster", {
  cluster <- local_cluster(2)
  files <- c(write_plink(g[, 1:150], tempfile()), write_plink(g[, 151:600], tempfile()))
  view <- read_plink(files)[-(1:4), 600:2]
  options <- list(
    y = y[-(1:4)], weights = runif(199), covariates = rnorm(199), swaps = TRUE,
    penalty.factor = c(0, Inf, runif(597, 0.5, 2)), nlambda = 8, lambda.min.ratio = 0.3
  )
  run <- function(fit, x, ...) do.call(fit, c(list(x, ...), options))
  expect_same_path(run(updasc, distribute(view, cluster)), run(updasc, view))
  folds <- rep_len(1:3, 199)
  expect_equal(
    run(cv.updasc, distribute(view, cluster), foldid = folds)$cvm,
    run(cv.updasc, view, foldid = folds)$cvm
  )
})

test_that("a large model and a score are the same on a cluster", {
  spread <- distribute(wide <- as_fileset(random_dosages(203, 1100)), local_cluster(2))
  expect_same_path(
    updasc(spread, y, alpha = 0, nlambda = 5), updasc(wide, y, alpha = 0, nlambda = 5)
  )
  spread <- distribute(g, spread$cluster)
  expect_equal(
    coef(fit_score(spread, y, validation = 1:50)), coef(fit_score(g, y, validation = 1:50))
  )
})

test_that("after the first exchange, traffic does not grow with the variants", {
  cluster <- local_cluster(2)
  wide <- as_fileset(
    cbind(dosages, unname(random_dosages(203, 50000))), variants = data.frame(id = 1:50600)
  )
  traffic <- vapply(c(12000, 50600), function(p) {
    updasc(distribute(wide[, seq_len(p)], cluster), y, dfmax = 10)$traffic
  }, numeric(4))
  growth <- traffic[, 2] / traffic[, 1]
  expect_gt(growth[["setup"]], 3)
  expect_lt(max(growth[c("sent", "received")]), 1.5)
})

test_that("a worker killed mid-fit is named, and the fit resumes from the error", {
  skip_without_fork()
  cluster <- local_cluster(2)
  spread <- distribute(g, cluster)
  parallel::clusterEvalQ(cluster[2], {
    scans <- 0
    trace("worker_violations", where = asNamespace("updasc"), print = FALSE, function() {
      if ((scans <<- scans + 1) == 4) tools::pskill(Sys.getpid(), tools::SIGKILL)
    })
  })
  path <- function(x, ...) updasc(x, y, penalty = "lasso", dfmax = 150, ...)
  failure <- expect_error(path(spread), "Worker 2 \\(on localhost\\)", class = "updasc_incomplete")
  expect_gt(length(failure$fit$lambda), 1)
  rest <- suppressWarnings(
    path(distribute(g, cluster[1]), start = failure$fit, lambda = failure$lambda)
  )
  expect_lt(largest_gap(cbind(failure$fit$beta, rest$beta), path(g)$beta), 1e-7)
  expect_error(path(spread), "Worker 2")
})

test_that("a worker that cannot see the file is named, and the cluster stays usable", {
  cluster <- local_cluster(2)
  files <- c(write_plink(g[, 1:300], tempfile()), write_plink(g[, 301:600], tempfile()))
  both <- read_plink(files)
  spread <- distribute(both, cluster)
  unlink(paste0(files[2], ".bed"))
  expect_error(distribute(both, cluster), "Worker 2 .*not found")
  expect_error(updasc(spread, y), "Worker 2 .*not found")
  expect_equal(parallel::clusterEvalQ(cluster, 1), list(1, 1))
  expect_error(distribute(dosages, cluster), "`g`")
  expect_error(distribute(g, 2), "`cluster`")
})

test_that("a cluster whose nodes are not each one process is refused", {
  cluster <- local_cluster(2)
  expect_error(distribute(g, cluster[c(1, 1)]), "process of its own")
  expect_error(distribute(g, structure(cluster, class = c("miraiCluster", "cluster"))), "mirai")
  # Its one node hands each call to the other process than the last.
  calls <- 0
  registerS3method("sendData", "roving", envir = asNamespace("parallel"), function(node, data) {
    node_generic("sendData")(cluster[[(calls <<- calls + 1) %% 2 + 1]], data)
  })
  registerS3method("recvData", "roving", envir = asNamespace("parallel"), function(node) {
    node_generic("recvData")(cluster[[calls %% 2 + 1]])
  })
  roving <- structure(list(structure(list(), class = "roving")), class = "cluster")
  expect_error(distribute(g, roving), "process of its own")
  expect_equal(parallel::clusterEvalQ(cluster, 1), list(1, 1))
})

test_that("the workers scan for every model, and test for marginal_scan()", {
  spread <- distribute(g, local_cluster(2))
  kinship <- relatedness(g)
  cases <- list(
    list(y, groups = rep(1:200, 3)), list(y, lower.limits = c(0, -1)[gl(2, 300)], swaps = TRUE),
    list(cbind(y, rev(y)), "mgaussian"), list(y, kinship = TRUE),
    list(y, kinship = as_sparse(diag(203)), groups = rep(1:200, 3))
  )
  for (case in cases) {
    path <- function(x) do.call(updasc, c(list(x), case, dfmax = 12))
    fit <- path(spread)
    expect_equal(predict(fit, g), predict(path(g), g), tolerance = 1e-7)
    expect_gt(fit$traffic[["rounds"]], 3)
  }
  scans <- list(
    list(y), list(y > 0, family = "binomial"), list(y, kinship = TRUE), list(y, kinship = kinship)
  )
  scan_all <- function(x) lapply(scans, function(case) do.call(marginal_scan, c(list(x), case)))
  expected <- scan_all(g)
  local_replaced("column_tests", function(...) stop("The driver tests."))
  expect_equal(scan_all(spread), expected)
})
