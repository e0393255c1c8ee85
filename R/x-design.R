# Opening `x` in the core, and products with it.

# Calls work(storage). Designs that are opened with it share one mapping or compact copy of `x`.
with_storage <- function(work) {
  storage <- new.env(parent = emptyenv())
  on.exit(if (!is.null(storage$pointer)) core_close(storage$pointer))
  work(storage)
}

# Calls work(design) with `x` open in the core, summarized over `rows` with their `weights`. Rows
# are never copied: the design keeps all its stored rows, and those left out get weight 0.
with_design <- function(x, rows, weights, runtime, work, penalty = NULL, storage = NULL) {
  design <- new.env(parent = emptyenv())
  g <- genotypes_of(x)
  design$stored_rows <- nrow(g$samples %||% x)
  if (!is.null(g)) rows <- g$rows[rows]
  if (!identical(rows, seq_len(design$stored_rows))) design$rows <- rows
  guard <- function(callback) {
    function(...) {
      tryCatch(callback(...), error = function(e) {
        design$failure <- e
        NULL
      })
    }
  }
  job <- list(weights = in_stored_rows(design, weights)[, 1], penalty = penalty, guard = guard)
  design$spec <- design_spec(x, job)
  if (!is.null(design$spec$close)) on.exit(design$spec$close())
  design$pointer <- core_open(
    design$spec, job$weights, watching(runtime, design$spec$stamps), storage$pointer
  )
  if (is.null(storage) || !is.null(storage$pointer) || !has_storage(x)) {
    on.exit(core_close(design$pointer), add = TRUE)
  } else {
    storage$pointer <- design$pointer
  }
  check_summarized(x, core_invalid_column(design$pointer))
  if (!is.null(penalty)) penalize(design, penalty)
  value <- work(design)
  if (!is.null(design$spec$stamps)) check_stamps(design$spec$stamps)
  value
}

# Calls work(design) with a design open that reads the columns of another, its `plain` one.
with_derived_design <- function(design, model, penalty, runtime, work) {
  design$pointer <- core_open(
    design$spec, model$response$weights, watching(runtime, design$plain$spec$stamps), NULL
  )
  on.exit(core_close(design$pointer))
  penalize(design, penalty)
  work(design)
}

# The design keeps the `penalty`, with its limits on the solver's scale.
penalize <- function(design, penalty) {
  if (!is.null(penalty$lower) && penalty$standardize) {
    scales <- core_moments(design$pointer, NULL)$deviation
    scales[scales == 0] <- 1
    penalty[c("lower", "upper")] <- list(penalty$lower * scales, penalty$upper * scales)
  }
  design$penalty <- penalty
  core_penalize(design$pointer, penalty)
}

# `runtime`, made to stop the work once one of the files in `stamps` changes.
watching <- function(runtime, stamps) {
  report <- runtime$report
  if (!is.null(stamps)) {
    runtime$report <- function(share) {
      check_stamps(stamps)
      report(share)
    }
  }
  runtime
}

check_summarized <- function(x, column) {
  if (column == 0) {
    return(invisible())
  }
  values <- if (!inherits(x, "updasc_operator")) x[, column]
  row <- which(!is.finite(values))[1]
  if (is.na(row)) {
    abort(
      "The values in ", describe_column(column, colnames(x)),
      " of `x` are too large or too small to square. Rescale them."
    )
  }
  abort(
    "`x` has ", values[row], " at ", describe_cell(row, column, colnames(x)),
    ". Remove or replace such values."
  )
}

in_stored_rows <- function(design, vectors) {
  vectors <- as.matrix(vectors)
  if (is.null(design$rows)) {
    return(vectors)
  }
  stored <- matrix(0, design$stored_rows, ncol(vectors))
  if (anyDuplicated(design$rows)) {
    stored[unique(design$rows), ] <- rowsum(vectors, design$rows, reorder = FALSE)
  } else {
    stored[design$rows, ] <- vectors
  }
  stored
}

# Products with the centred columns: one row for each column, all of them by default.
design_cross <- function(design, vectors, columns = NULL) {
  vectors <- in_stored_rows(design, vectors)
  if (is.null(columns) && !is.null(design$spec$cross_all)) {
    return(t(design$spec$cross_all(vectors)))
  }
  t(with_failure_of(design, core_cross(design$pointer, columns, vectors)))
}

design_combine <- function(design, columns, coefficients) {
  sums <- with_failure_of(design, core_combine(design$pointer, columns, coefficients))
  if (is.null(design$rows)) sums else sums[design$rows, , drop = FALSE]
}

design_columns <- function(design, columns) {
  values <- with_failure_of(design, core_columns(design$pointer, columns))
  if (is.null(design$rows)) values else values[design$rows, , drop = FALSE]
}

# The error of a callback that failed. A whitened design calls those of its `plain` one.
failure_of <- function(design) (design$plain %||% design)$failure

with_failure_of <- function(design, code) {
  tryCatch(code, error = function(e) stop(failure_of(design) %||% e))
}

in_batches <- function(count, size) split(seq_len(count), (seq_len(count) - 1) %/% size)

# The numbers work(batch) for batches of `columns` that take a few megabytes at `rows` rows each.
by_batch <- function(columns, rows, work) {
  batches <- in_batches(length(columns), max(2^20 %/% rows, min(2^24 %/% rows, 256), 1))
  as.double(unlist(lapply(batches, function(batch) work(columns[batch])), use.names = FALSE))
}
