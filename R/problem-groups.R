# Coefficients that are not one free number each: groups, several responses, and limits.

is_plain <- function(settings) !needs_basis(settings) && is.null(settings$limits)

needs_basis <- function(settings) !is.null(settings$groups) || isTRUE(settings$responses > 1)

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
  groups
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
    if (length(values) != 1) check_length(length(values), name, ncol(x), "column")
    check_order(names(values), colnames(x), name, "columns")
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

# Whether a variable enters for all responses at once.
groups_responses <- function(type, family) {
  type <- check_choice(type, "type.multinomial", c("ungrouped", "grouped"))
  if (type == "grouped" && family != "multinomial") {
    abort("`type.multinomial` is for family = \"multinomial\".")
  }
  type == "grouped" || family == "mgaussian"
}

check_beyond_plain <- function(settings) {
  if (is_plain(settings)) {
    return(invisible())
  }
  refuse <- function(name, with) abort(name, " cannot be used with ", with, ".")
  others <- "groups, limits or several responses"
  if (settings$swaps) refuse("`swaps = TRUE`", others)
  if (!settings$safeguard) refuse("`safeguard = FALSE`", others)
  if (!is.null(settings$start) && needs_basis(settings)) {
    refuse("`start`", "groups or several responses")
  }
  if (!is.null(settings$groups) && settings$responses > 1 && !settings$by_variable) {
    abort("With `groups`, give `type.multinomial = \"grouped\"`.")
  }
  if (!is.null(settings$limits) && (!is.null(settings$groups) || settings$by_variable)) {
    refuse("`lower.limits` and `upper.limits`", "groups of columns or of responses")
  }
}

check_start_within <- function(start, bounds) {
  own <- lapply(bounds, `[`, start$columns)
  if (any(start$values < own$lower | start$values > own$upper)) {
    abort("`start` lies outside `lower.limits` and `upper.limits`.")
  }
}

# Calls work(design) on an orthonormal basis of each group of the `inner` design's columns, with a
# copy for each response. Its `basis` is a sparse matrix that takes coefficients back to those.
with_basis <- function(inner, model, settings, runtime, work) {
  moments <- core_moments(inner$pointer, NULL)
  p <- length(moments$mean)
  factors <- settings$factors %||% rep(1, p)
  groups <- settings$groups %||% seq_len(p)
  groups[factors == 0] <- p + which(factors == 0)
  groups <- replace(match(groups, unique(groups)), factors == Inf, NA)
  spec <- list(
    kind = "grouped", plain = inner$pointer, plain_rows = inner$rows, center = settings$intercept,
    standardize = settings$standardize, responses = model$responses
  )
  basis <- with_failure_of(
    inner, core_basis(spec, model$response$weights[seq_along(model$rows)], groups)
  )
  count <- length(basis$groups)
  if (count == 0) abort_unfittable("No column of `x` varies.")
  scales <- if (settings$standardize) moments$deviation else rep(1, p)
  design <- list2env(parent = emptyenv(), list(
    plain = inner$plain %||% inner, stored_rows = length(model$response$y), means = moments$mean,
    spec = c(
      spec, list(rows = length(model$response$y), cols = count * model$responses, basis = basis)
    ),
    # The column of `x` that each one of the basis adds to those before it.
    leads = basis$members[basis$starts[-1] - 1], responses = model$responses,
    basis = sparse_columns(
      basis$members - 1L, basis$starts - 1L, basis$shares / scales[basis$members], p,
      list(NULL, NULL)
    )
  ))
  with_derived_design(
    design, model, basis_penalty(design, settings, factors, scales), runtime, work
  )
}

# A group of r columns has sqrt(r) times the threshold, as the norm of its dual has under noise.
basis_penalty <- function(design, settings, factors, scales) {
  groups <- design$spec$basis$groups
  copies <- function(values) rep(values, each = design$responses)
  power <- log2(entry_threshold(settings$penalty, 2) / entry_threshold(settings$penalty, 1))
  factors <- copies(factors[design$leads] * tabulate(groups)[groups]^(1 / (2 * power)))
  labels <- copies(groups)
  if (design$responses > 1 && !settings$by_variable) labels <- seq_along(labels)
  firsts <- match(labels, labels)
  c(
    settings$penalty,
    list(
      factors = factors, center = TRUE, standardize = FALSE,
      groups = if (anyDuplicated(firsts)) firsts
    ),
    lapply(settings$limits, function(limit) copies((limit * scales)[design$leads]))
  )
}

# `path` with its coefficients on the columns of `x`. With several responses they are in
# `by_response`, and `coefficients` has each variable's norm.
on_columns <- function(path, design) {
  if (is.null(design$basis) || length(path$lambda) == 0) {
    return(path)
  }
  found <- path$coefficients
  solved <- sparse_columns(
    found$rows, found$starts, found$values, design$spec$cols, list(NULL, NULL)
  )
  betas <- lapply(seq_len(design$responses), function(k) {
    design$basis %*% solved[seq(k, nrow(solved), by = design$responses), , drop = FALSE]
  })
  as_found <- function(beta) {
    list(
      rows = beta@i, starts = beta@p, values = beta@x, extra = found$extra,
      at_means = as.vector(design$means %*% beta), ever_selected = sort(unique(beta@i)) + 1L
    )
  }
  path$coefficients <- as_found(
    if (length(betas) == 1) betas[[1]] else sqrt(Reduce(`+`, lapply(betas, `^`, 2)))
  )
  if (length(betas) > 1) path$by_response <- lapply(betas, as_found)
  path$candidates <- path$candidates %/% design$responses
  if (!is.null(path$relaxed)) path$relaxed <- on_columns(path$relaxed, design)
  path
}
