# A path and a scan on the hosts of tools/cluster.sh, and then a worker that dies and a link that is
# cut.

library(updasc)
timeout <- 8

start_cluster <- function() {
  options(socketOptions = "no-delay")
  parallel::makeCluster(
    paste0("updasc-", 1:3), master = "192.0.2.10", timeout = timeout, user = NULL,
    rshcmd = "sh -c 'exec ip netns exec \"$0\" sh -c \"$1\"'",
    rscript_args = c("-e", shQuote("options(socketOptions = 'no-delay')"))
  )
}

seconds_since <- function(time) as.numeric(Sys.time() - time, units = "secs")

set.seed(1)
counts <- matrix(rbinom(2000 * 9000, 2, 0.3), 2000)
y <- drop(counts[, 1:60 * 150] %*% rnorm(60)) + 4 * rnorm(2000)
g <- read_plink(write_plink(counts, tempfile()))
path <- function(x, ...) updasc(x, y, penalty = "lasso", dfmax = 600, trace.it = FALSE, ...)
local <- path(g)
scan <- marginal_scan(g, y)

cluster <- start_cluster()
started <- Sys.time()
for (round in 1:20) parallel::clusterCall(cluster, identity, 1)
cat(sprintf("A round trip takes %.0f ms.\n", 50 * seconds_since(started)))
spread <- distribute(g, cluster)
stopifnot(all.equal(marginal_scan(spread, y), scan))
started <- Sys.time()
remote <- path(spread)
duration <- seconds_since(started)
stopifnot(all.equal(remote$beta, local$beta))
cat(sprintf("The scan and the path equal the local ones. The path took %.1f s.\n", duration))
parallel::stopCluster(cluster)

# Runs the shell's `command` halfway through a path. The error must come `within` so many seconds.
survive <- function(what, command, within) {
  spread <- distribute(g, start_cluster())
  system(sprintf("sh -c 'sleep %.2f; %s'", duration / 2, command), wait = FALSE)
  started <- Sys.time()
  failure <- tryCatch(path(spread), updasc_incomplete = identity)
  waited <- seconds_since(started) - duration / 2
  stopifnot(inherits(failure, "updasc_incomplete"), grepl("Worker 2", failure$message))
  kept <- seq_along(failure$fit$lambda)
  resumed <- path(g, start = failure$fit, lambda = setdiff(local$lambda, failure$fit$lambda))
  stopifnot(
    waited < within, length(kept) > 0,
    all.equal(failure$fit$beta, local$beta[, kept, drop = FALSE]),
    max(abs(resumed$beta - local$beta[, -kept])) < 1e-7
  )
  cat(sprintf(
    "%s: an error after %.1f s, with %d of %d points. The rest was resumed.\n", what, waited,
    length(kept), length(local$lambda)
  ))
}

survive("A worker that is killed", "ip netns pids updasc-2 | xargs kill -9", 2)
survive("A link that is cut", "ip -n updasc-net link set port2 down", 2 * timeout + 2)
