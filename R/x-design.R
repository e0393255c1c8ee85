# Opening `x` in the core, and products with it.

# Designs that are opened with one storage share one mapping or compact copy of `x`.
open_storage <- function() new.env(parent = emptyenv())

close_storage <- function(storage) if (!is.null(storage$pointer)) core_close(storage$pointer)

# `x` open in the core, summarized over `rows` with their `weights`. Rows are never copied: the
# design keeps all its stored rows, and those left out get weight 0.
open_design <- function(x, rows, weights, runtime, penalty = NULL, storage = NULL) {
  design <- new.env(parent = emptyenv())
  g <- genotypes_of(x)
  design$stored_rows <- stored_rows(x)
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
  job <- list(
    weights = in_stored_rows(design, weights)[, 1], penalty = penalty, guard = guard,
    runtime = runtime
  )
  design$spec <- design_spec(x, job)
  on.exit(close_design(design))
  design$pointer <- core_open(
    design$spec, job$weights, watching(runtime, design$spec$stamps), storage$pointer
  )
  if (!is.null(storage) && is.null(storage$pointer) && has_storage(x)) {
    storage$pointer <- design$pointer
    design$is_lent <- TRUE
  }
  check_summarized(x, core_invalid_column(design$pointer))
  if (!is.null(penalty)) penalize(design, penalty)
  on.exit()
  design
}

# A design that reads the columns of another, its `source`, and takes over the duty to close it.
stack_design <- function(source, spec, weights, penalty, runtime) {
  design <- list2env(list(spec = spec, stored_rows = spec$rows), parent = emptyenv())
  on.exit(close_design(design))
  design$pointer <- core_open(spec, weights, watching(runtime, bottom_of(source)$spec$stamps), NULL)
  penalize(design, penalty)
  on.exit()
  design$source <- source
  design
}

open_unweighted <- function(x, rows, runtime) {
  open_design(x, rows, rep(1 / length(rows), length(rows)), runtime)
}

# The genotypes `g` open and centred at `means`, which also fill their gaps.
open_centred <- function(g, means, runtime) {
  spec <- c(genotype_spec(g), list(mean = means, deviation = rep(1, ncol(g))))
  list(spec = spec, pointer = core_open(spec, NULL, watching(runtime, spec$stamps), NULL))
}

bottom_of <- function(design) if (is.null(design$source)) design else bottom_of(design$source)

# Closes `design` and those under it, down to but not including `keep`. What was read from a file
# that has changed since must not be returned, so that is an error.
close_design <- function(design, keep = NULL) {
  while (!identical(design, keep)) {
    if (!is.null(design$pointer) && is.null(design$is_lent)) core_close(design$pointer)
    if (!is.null(design$spec$close)) design$spec$close()
    if (!is.null(design$spec$stamps)) check_stamps(design$spec$stamps)
    design <- design$source
  }
}

# What the solver divides the columns by, as Scaling in the core does. A constant column that is not
# centred becomes 1 or -1.
column_scales <- function(moments, center, standardize) {
  scales <- if (center) moments$deviation else
    ifelse(moments$deviation > 0, moments$deviation, abs(moments$mean))
  replace(scales, scales == 0 | !standardize, 1)
}

# The design keeps the `penalty`, with its limits on the solver's scale.
penalize <- function(design, penalty) {
  if (!is.null(penalty$lower) && penalty$standardize) {
    scales <- column_scales(core_moments(design$pointer, NULL), penalty$center, TRUE)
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
    ". Remove or replace such values.",
    if (all(values >= 0 & values <= 2, na.rm = TRUE)) {
      " If `x` holds allele counts, as_genotypes(x) takes them with NA."
    }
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
    return(t(design$spec$cross_all(vectors) %||% stop(design$failure)))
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

# The core only knows that a callback failed. Its error is kept by the design that has it.
with_failure_of <- function(design, code) {
  tryCatch(code, error = function(e) stop(bottom_of(design)$failure %||% e))
}

in_batches <- function(count, size) split(seq_len(count), (seq_len(count) - 1) %/% size)

# The numbers work(batch) for batches of `columns` that take a few megabytes at `rows` rows each.
by_batch <- function(columns, rows, work) {
  batches <- in_batches(length(columns), max(2^20 %/% rows, min(2^24 %/% rows, 256), 1))
  as.double(unlist(lapply(batches, function(batch) work(columns[batch])), use.names = FALSE))
}
