# Whole, default runs beside the fastest peer, on one thread. The parts are in scoreboard/.
#
# UPDASC_ROWS        a regular expression that picks rows by name; the table is then not stored
# UPDASC_PEER_CACHE  a folder that keeps the peers' runs; a table that reuses one is stored
#                    only with UPDASC_KERNELS, which does not touch the peers
# UPDASC_LIMIT       the seconds that a call may take

columns <- c(
  "row", "kind", "origin", "n", "p", "limit", "peer", "peer_s", "peer_status", "s", "status",
  "times_faster", "equal_s", "equal_status", "equal_times_faster", "peer_distance", "distance",
  "equal_distance", "peer_lambdas", "lambdas", "equal_lambdas", "peer_loss", "loss",
  "peer_variables", "variables", "lasso_s", "lasso_status", "lasso_times_faster", "lasso_loss"
)

# NULL if there is no cache.
cache_file <- function(name) {
  cache <- Sys.getenv("UPDASC_PEER_CACHE")
  if (nzchar(cache)) file.path(cache, paste0(gsub("\\W+", "-", name), ".rds"))
}

is_cached <- function(name) any(file.exists(as.character(cache_file(name))))

cached_peer <- function(name, run) {
  file <- cache_file(name)
  if (is_cached(name)) {
    return(readRDS(file))
  }
  peer <- run()
  if (!is.null(file)) {
    dir.create(dirname(file), showWarnings = FALSE, recursive = TRUE)
    saveRDS(peer, file, compress = FALSE)
  }
  peer
}

run_row <- function(name, row, limit) {
  problem <- load_problem(row)
  if (row$kind == "path") {
    peer <- cached_peer(name, function() fastest_peer(problem, limit))
    found <- compare_paths(problem, peer, limit)
  } else {
    parts <- hold_out(problem)
    problem <- parts$train
    peer <- cached_peer(name, function() peer_validation(parts, limit))
    found <- compare_validations(parts, peer, limit)
  }
  found <- c(found, row[c("kind", "origin")], list(
    row = name, n = nrow(problem$x), p = ncol(problem$x), limit = limit, peer = peer$name,
    peer_s = peer$seconds, peer_status = peer$status, times_faster = peer$seconds / found$s,
    equal_times_faster = if (row$kind == "path") peer$seconds / found$equal_s
  ))
  data.frame(lapply(stats::setNames(nm = columns), function(column) found[[column]] %||% NA))
}

print_row <- function(row) {
  side <- function(label, seconds, status, quality) {
    outcome <- if (status == "finished") sprintf("%.3g", quality) else status
    sprintf("%s %.3g s [%s]", label, seconds, outcome)
  }
  is_path <- row$kind == "path"
  cat(
    sprintf("%-36s", row$row),
    side(row$peer, row$peer_s, row$peer_status, if (is_path) row$peer_distance else row$peer_loss),
    side("| ours", row$s, row$status, if (is_path) row$distance else row$loss),
    sprintf("x%.2g", row$times_faster),
    if (is_path) {
      c(
        side("| equal", row$equal_s, row$equal_status, row$equal_distance),
        sprintf("x%.2g | %d of %d lambdas", row$equal_times_faster, row$lambdas, row$peer_lambdas)
      )
    } else {
      c(
        side("| lasso", row$lasso_s, row$lasso_status, row$lasso_loss),
        sprintf("x%.2g", row$lasso_times_faster)
      )
    },
    "\n"
  )
}

# The whole has 19 minutes. Should they run short, the limit shrinks, so that a row's four calls
# leave 12 seconds for each row after it.
limit_for_row <- function(started, rows_after) {
  left <- 19 * 60 - as.numeric(Sys.time() - started, units = "secs") - 12 * rows_after
  min(time_limit(45), max(floor(left / 4), 2))
}

benchmark <- function() {
  started <- Sys.time()
  rows <- scoreboard_rows()
  chosen <- grep(Sys.getenv("UPDASC_ROWS"), names(rows), value = TRUE)
  if (length(chosen) == 0) stop("UPDASC_ROWS matches none of: ", toString(dQuote(names(rows))))
  reuses <- any(vapply(chosen, is_cached, logical(1))) && is.null(getOption("updasc.kernels"))
  is_whole <- length(chosen) == length(rows) && !reuses
  warm_up()
  cat("In brackets: a path's distance from optimality, or a cross-validation's held-out loss.\n")
  board <- stack_rows(seq_along(chosen), function(at) {
    name <- chosen[at]
    # A row keeps its data once loaded, so each comes from a list that is then dropped.
    row <- run_row(name, scoreboard_rows()[[name]], limit_for_row(started, length(chosen) - at))
    print_row(row)
    row
  })
  print(summarize_scoreboard(board), digits = 3, row.names = FALSE)
  if (!is_whole) message("Rows were left out or peers' runs reused, so nothing is stored.")
  if (is_whole) list(scoreboard = board)
}
