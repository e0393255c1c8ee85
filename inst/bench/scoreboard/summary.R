# The scoreboard's four figures, for the benchmark's output, the vignette and the README.

# For each comparison, how many rows it has and loses, their geometric mean, and its best and worst
# row. `unfinished` counts the rows on which a side was charged the time limit.
summarize_scoreboard <- function(board) {
  summarize <- function(comparison, kind, ratio, status) {
    rows <- board[board$kind == kind, ]
    ratios <- rows[[ratio]]
    if (nrow(rows) > 0) {
      data.frame(
        comparison, rows = nrow(rows), lost = sum(ratios < 1), mean = exp(mean(log(ratios))),
        best = max(ratios), best_row = rows$row[which.max(ratios)],
        worst = min(ratios), worst_row = rows$row[which.min(ratios)],
        unfinished = sum(rows[[status]] != "finished" | rows$peer_status != "finished")
      )
    }
  }
  rbind(
    summarize("Paths at equal distance", "path", "equal_times_faster", "equal_status"),
    summarize("Paths by default", "path", "times_faster", "status"),
    summarize("Cross-validations by default", "cv", "times_faster", "status"),
    summarize("Cross-validations of the lasso", "cv", "lasso_times_faster", "lasso_status")
  )
}
