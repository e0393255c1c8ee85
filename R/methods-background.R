# Tests of variants on what the other chromosomes leave of a trait. A `background` has the `fold` of
# each variant and each fold's `predictions`, from polygenic_background().

# `observed` with the prediction for the fold of `column` in its offset.
beyond_background <- function(observed, background, column) {
  observed$offset <- observed$offset + background$predictions[, background$fold[column]]
  observed
}

# The residual is r = s V^-1 y, for noise of variance s, so an effect shows in it shrunk by
# s tr(V^-1) / n. As y'V^-1 y is about n, that factor is r'r / y'r. This is its inverse.
residual_gain <- function(observed, beyond, runtime) {
  residual_of <- function(own) {
    model <- prepare_model(own, TRUE)
    null_model(model, runtime)$residual / sqrt(model$row_weights)
  }
  r <- residual_of(beyond)
  sum(residual_of(observed) * r) / sum(r^2)
}

# A fit of the loci alone remembers which variants were searched for them.
as_searched <- function(fit) {
  searched <- fit$added$background
  if (!is.null(searched)) {
    fit$settings["factors"] <- list(searched$factors)
    fit$candidates <- searched$candidates
  }
  fit
}

# As discover(), with the loci of each fold tested together on its own residual.
discover_beyond <- function(fit, chosen, observed, runtime) {
  background <- fit$added$background
  fit <- as_searched(fit)
  if (is.null(fit$settings$mixed)) observed$kinship <- NULL
  folds <- split(seq_along(chosen$columns), background$fold[chosen$columns])
  parts <- lapply(if (length(folds) > 0) unname(folds) else list(integer()), function(at) {
    own <- beyond_background(observed, background, c(chosen$columns[at], 1)[1])
    problem <- open_problem(own, fit$settings, runtime, solver = FALSE)
    on.exit(close_problem(problem))
    each <- c("columns", "values", "names", "deviation")
    some <- replace(chosen, each, lapply(chosen[each], `[`, at))
    some$variants <- chosen$variants[at, ]
    found <- discover(fit, some, problem)
    scaled <- c("estimate", "standardized", "std.error")
    found$table[scaled] <- lapply(found$table[scaled], `*`, residual_gain(observed, own, runtime))
    found
  })
  joined <- function(name, how) do.call(how, lapply(parts, `[[`, name))
  table <- joined("table", rbind)
  searched <- !is.na(table$q.value)
  table$q.value[searched] <- stats::p.adjust(table$p.value[searched], "BH", fit$candidates)
  strongest <- order(-abs(table$statistic))
  table <- table[strongest, ]
  rownames(table) <- NULL
  table$credible.set <- as_sets(table$credible.set)
  list(
    table = table, linkage = joined("linkage", c)[strongest],
    columns = joined("columns", c)[strongest]
  )
}
