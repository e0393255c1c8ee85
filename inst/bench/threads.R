# Two threads against one, on the scoreboard's problems. Paths are of the row's penalty, down to a
# hundredth of the first lambda and at about the peers' distance from optimality.

benchmark <- function() {
  list(threads = stack_rows(names(scoreboard_rows()), function(name) {
    row <- scoreboard_rows()[[name]]
    problem <- load_problem(row)
    work <- function() {
      if (row$kind == "cv") {
        return(call_on(cv.updasc, problem))
      }
      call_on(updasc, problem,
        penalty = problem$penalty %||% "lasso", lambda.min.ratio = 0.01, thresh = 0.01,
        dfmax = ncol(problem$x)
      )
    }
    seconds <- suppressWarnings(race(lapply(c(one = 1, two = 2), on_threads, work), 7, 0.5))
    data.frame(row = name, as.list(seconds), gain = seconds[["one"]] / seconds[["two"]])
  }))
}
