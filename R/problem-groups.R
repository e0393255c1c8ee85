# Coefficients that are not one free number each: groups, several responses, and limits.

# Each coefficient is one number, free of limits.
has_free_coefficients <- function(settings) !needs_basis(settings) && is.null(settings$limits)

needs_basis <- function(settings) !is.null(settings$groups) || isTRUE(settings$responses > 1)

# For each column, or empty if none has.
has_limit <- function(settings) is.finite(settings$limits$lower) | is.finite(settings$limits$upper)

# Each column's group as a number from 1, or NULL.
check_groups <- function(groups, observed, factors) {
  if (is.null(groups) || isFALSE(groups)) {
    return(NULL)
  }
  p <- ncol(observed$x)
  if (isTRUE(groups)) {
    groups <- observed$coding$term_of %||% abort("`groups = TRUE` needs a formula.")
  } else if (is.list(groups)) {
    groups <- groups_from_list(groups, observed$x)
  }
  if (!is.atomic(groups) || anyNA(groups)) {
    abort("`groups` must give each column's group, without missing values.")
  }
  check_length(length(groups), "groups", p, "column")
  check_order(names(groups), colnames(observed$x), "groups", "columns")
  if (any(as.character(groups) == "0")) {
    abort(
      "`groups` has 0, which grpreg leaves unpenalized. Use `penalty.factor` or `covariates` for ",
      "that, or else another label."
    )
  }
  groups <- match(groups, unique(groups))
  penalized <- which(factors > 0 & is.finite(factors))
  firsts <- penalized[match(groups[penalized], groups[penalized])]
  odd <- penalized[factors[penalized] != factors[firsts]]
  if (length(odd) > 0) {
    abort(
      "`penalty.factor` differs within the group of ",
      describe_column(odd[1], colnames(observed$x)), "."
    )
  }
  check_group_widths(tabulate(groups), sum(observed$weights > 0))
  groups
}

# A group's basis comes from its Gram matrix, and is a triangle of the order of its rank.
check_group_widths <- function(widths, rows) {
  if (max(widths) > capacity$gram_size || sum(pmin(widths, rows)^2) > capacity$gram_size^2) {
    abort(
      "`groups` has up to ", count_of(max(widths), "column"), " in a group, and the groups' bases ",
      "would not fit in memory. Use smaller groups."
    )
  }
}

# A column that no element names stands alone.
groups_from_list <- function(groups, x) {
  members <- lapply(groups, function(own) {
    unique(resolve_index(own, ncol(x), colnames(x), "`groups`"))
  })
  columns <- unlist(members)
  if (anyDuplicated(columns)) {
    abort(
      "`groups` overlap in ", describe_column(columns[anyDuplicated(columns)], colnames(x)),
      ". To let it enter with either group, repeat it in `x`, once for each."
    )
  }
  replace(length(groups) + seq_len(ncol(x)), columns, rep(seq_along(members), lengths(members)))
}

# `lower` and `upper` for each column, or NULL if there are none.
check_limits <- function(lower, upper, x) {
  if (identical(c(lower, upper), c(-Inf, Inf))) {
    return(NULL)
  }
  checked <- function(values, name, sign) {
    values <- unclass_numbers(values, name)
    if (!is.numeric(values) || anyNA(values)) abort("`", name, "` must be numbers.")
    values <- by_column_name(values, name, x, sign * Inf)
    if (length(values) != 1) check_length(length(values), name, ncol(x), "column")
    if (any(sign * values < 0)) {
      abort(
        "`", name, "` must not be ", if (sign < 0) "above" else "below", " 0, since a path starts ",
        "from zero coefficients. To keep one away from zero, put that much in `offset`."
      )
    }
    as.double(values)
  }
  found <- list(
    lower = checked(lower, "lower.limits", -1), upper = checked(upper, "upper.limits", 1)
  )
  if (any(is.finite(unlist(found, use.names = FALSE)))) lapply(found, rep_len, ncol(x))
}

# A value for each column of `x`: that of its name in `values`, and otherwise the `usual` one.
# Values without names go by position, as does a full set whose names are not those of the columns.
by_column_name <- function(values, name, x, usual) {
  if (is.null(names(values))) {
    return(values)
  }
  given <- without_backticks(names(values))
  columns <- without_backticks(colnames(x))
  is_full <- length(values) == ncol(x) && (identical(given, columns) || !any(given %in% columns))
  if (is_full && (ncol(x) > 1 || length(columns) == 0)) {
    return(values)
  }
  at <- match(given, columns)
  if (anyNA(at)) {
    longer <- columns[startsWith(as.character(columns), given[is.na(at)][1])]
    abort(
      "`", name, "` has names that are not columns: ", quoted(given[is.na(at)]), ". ",
      if (length(longer) > 0) paste0("A factor has a column for each level: ", quoted(longer), "."),
      if (length(longer) == 0) "Correct them, or if they mean nothing remove them with unname()."
    )
  }
  if (anyDuplicated(at)) abort("`", name, "` names a column twice.")
  replace(rep(usual, ncol(x)), at, values)
}
