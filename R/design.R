# The kinds of `x`, and how each is opened in the core.

as_predictors <- function(x, name) {
  if (inherits(x, c("updasc_genotypes", "updasc_distributed", "updasc_operator"))) {
    return(x)
  }
  if (inherits(x, "sparseMatrix")) {
    return(as_compressed_columns(x, name))
  }
  x <- if (is.data.frame(x)) unclass_columns(x, name) else unclass_numbers(x, name)
  if (is.data.frame(x)) check_numeric_columns(x, name)
  if (is.data.frame(x) || inherits(x, "Matrix") || is.vector(x, "numeric")) x <- as.matrix(x)
  if (!is.matrix(x) || !(is.numeric(x) || is.logical(x))) {
    abort("`", name, "` must be a numeric matrix, but it is ", describe_object(x), ".")
  }
  x
}

describe_object <- function(x) {
  if (is.matrix(x) && !is.object(x)) paste("a", typeof(x), "matrix") else paste("of class", class(x)[1])
}

check_numeric_columns <- function(x, name) {
  numeric <- vapply(x, function(column) is.numeric(column) || is.logical(column), logical(1))
  if (!all(numeric)) {
    abort(
      "`", name, "` has columns that are not numeric: ", quoted(names(x)[!numeric]),
      ". Convert them, or use a formula, which expands factors."
    )
  }
}

as_compressed_columns <- function(x, name) {
  problem <- methods::validObject(x, test = TRUE, complete = TRUE)
  if (is.character(problem)) abort("`", name, "` is not a valid sparse matrix: ", problem[1])
  for (class in c("CsparseMatrix", "generalMatrix", "dMatrix")) x <- methods::as(x, class)
  x
}

# What the core needs to read `x`. `job` has the stored rows' `weights` and `opening` residual, the
# `penalty`, and `guard`, which wraps a callback so that its failure ends a fit in good order.
design_spec <- function(x, job) {
  if (inherits(x, "updasc_genotypes")) {
    return(genotype_spec(x))
  }
  if (inherits(x, "updasc_distributed")) {
    return(cluster_spec(x, job))
  }
  spec <- if (inherits(x, "updasc_operator")) {
    operator_spec(x, job)
  } else if (is.matrix(x)) {
    list(kind = "dense", values = x, opening = job$opening)
  } else {
    list(kind = "sparse", starts = x@p, indices = x@i, values = x@x)
  }
  c(spec, rows = nrow(x), cols = ncol(x))
}

# Calls work(design) with `x` open in the core, summarized over `rows` with their `weights`. Rows
# are never copied: the design keeps all its stored rows, and those left out get weight 0.
# `opening` is a guess at the residual of the first scan.
with_design <- function(x, rows, weights, runtime, work, penalty = NULL, opening = 0 * weights) {
  design <- new.env(parent = emptyenv())
  design$stored_rows <- nrow(x)
  if (has_genotypes(x)) {
    rows <- local_genotypes(x)$rows[rows]
    design$stored_rows <- nrow(local_genotypes(x)$samples)
  }
  if (!identical(rows, seq_len(design$stored_rows))) design$rows <- rows
  guard <- function(callback) {
    function(...) {
      tryCatch(callback(...), error = function(e) {
        design$failure <- e
        NULL
      })
    }
  }
  stored <- in_stored_rows(design, cbind(weights, opening, deparse.level = 0))
  job <- list(weights = stored[, 1], opening = stored[, 2], penalty = penalty, guard = guard)
  design$spec <- design_spec(x, job)
  if (!is.null(design$spec$close)) on.exit(design$spec$close())
  design$pointer <- core_open(design$spec, job$weights, watching(runtime, design$spec$stamps))
  on.exit(core_close(design$pointer), add = TRUE)
  check_summarized(x, core_invalid_column(design$pointer))
  if (!is.null(penalty)) core_penalize(design$pointer, penalty)
  value <- work(design)
  if (!is.null(design$spec$stamps)) check_stamps(design$spec$stamps)
  value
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

with_failure_of <- function(design, code) {
  tryCatch(code, error = function(e) stop(design$failure %||% e))
}

in_batches <- function(count, size) split(seq_len(count), (seq_len(count) - 1) %/% size)
