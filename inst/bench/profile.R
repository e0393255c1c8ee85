# Where the time of a default path goes, by the samples of Linux's perf.

# A sample counts for the first part whose pattern matches its library and function.
parts <- c(
  "first pass" = "updasc.*::(sum_and_round|pack_counts|count_codes)",
  "8-bit products" = "updasc.*::(byte_cross|code_cross)",
  "bounds" =
    "updasc.*(add_limb|bound_block|score_block|lanes_above|[Ss]creen|Shortlist|ByteProducts)",
  "products in double" =
    "updasc.*::(cross|combine|group_|fill_group|unpack_|code_dot|code_combine)",
  "rest of the core" = "^updasc", "system" = "^\\[kernel", "R and libraries" = ""
)

time_shares <- function(work, seconds = 5) {
  work()
  file <- tempfile()
  recorder <- processx::process$new("perf", c("record", "-o", file, "-p", Sys.getpid()))
  on.exit(recorder$kill())
  Sys.sleep(1)
  spent <- 0
  while (spent < seconds) spent <- spent + seconds_of(work)
  recorder$interrupt()
  recorder$wait()
  report <- c("report --stdio --quiet --sort dso,symbol --fields sample,dso,symbol -i", file)
  lines <- grep("^ *[0-9]+ ", system2("perf", report, stdout = TRUE, stderr = FALSE), value = TRUE)
  if (length(lines) == 0) stop("perf took no samples; see kernel.perf_event_paranoid")
  samples <- as.numeric(sub("^ *([0-9]+) .*", "\\1", lines))
  places <- sub("^ *[0-9]+ +", "", lines)
  part <- max.col(vapply(parts, grepl, logical(length(places)), places), "first")
  100 * tapply(samples, factor(names(parts)[part], names(parts)), sum, default = 0) / sum(samples)
}

benchmark <- function() {
  if (!nzchar(Sys.which("perf"))) {
    message("perf is not on the PATH, so the stored profile stays.")
    return(list())
  }
  set.seed(1)
  part <- mosaic_study("medium")$train
  problems <- list(
    "500 x 5,000" = example_5_2("a"), "1,000 x 100,000" = example_5_2("c"),
    "50,000 x 500" = simulate_sparse(50000, 500, 50),
    "medium study" = list(x = part$g, y = part$y, covariates = part$covariates)
  )
  shares <- vapply(problems, function(problem) {
    time_shares(function() updasc(problem$x, problem$y, covariates = problem$covariates))
  }, numeric(length(parts)))
  list(profile = data.frame(part = names(parts), shares, check.names = FALSE))
}
