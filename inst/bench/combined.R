# Large models with limits, several traits or MCP, beside the plain lasso. All are on the medium
# study of study.R and one thread. UPDASC_LIMIT is the seconds that each may take.

# The study's trait and three more with the same causal variants. Their effects have correlation
# 0.5 with its own, and their heritability is 0.5 too.
four_traits <- function(part) {
  set.seed(2)
  others <- replicate(3, {
    effects <- 0.5 * part$effects + sqrt(0.75) * stats::rnorm(length(part$effects))
    heritable_trait(genetic_values(part$g, part$causal, effects))
  })
  cbind(part$y, others)
}

combined_fits <- function(part, dfmax) {
  path_on <- function(y, ...) {
    force(y)
    function() updasc(part$g, y, covariates = part$covariates, dfmax = dfmax, ...)
  }
  fits <- list(
    lasso = path_on(part$y, penalty = "lasso"),
    "nonnegative lasso" = path_on(part$y, penalty = "lasso", lower.limits = 0),
    "lasso, four traits" = path_on(four_traits(part), family = "mgaussian", penalty = "lasso"),
    MCP = path_on(part$y)
  )
  mapped_read_seconds(part$g$beds)
  table <- stack_rows(names(fits), function(name) {
    run <- time_within(time_limit(360), fits[[name]], function(fit) max(fit$df))
    cat(sprintf("%-20s %.3g s, %s\n", name, run$seconds, run$status))
    data.frame(fit = name, variables = run$value %||% NA, s = run$seconds, status = run$status)
  })
  cbind(table, times_lasso = table$s / table$s[1])
}

benchmark <- function() list(combined = combined_fits(mosaic_study("medium")$train, 6000))
