# The choices that define a path, checked. A fit keeps them, so that it can be repeated on folds.

# `arguments` is a list or environment with the arguments of updasc().
path_settings <- function(arguments, observed,
                          factors = penalty_factors(
                            arguments$penalty.factor, arguments$exclude, observed
                          )) {
  flag <- function(name) check_flag(arguments[[name]], name)
  settings <- list(
    penalty = penalty_spec(arguments$penalty, arguments$tau),
    alpha = check_number(arguments$alpha, "alpha", 0, 1),
    nlambda = check_count(arguments$nlambda, "nlambda", upper = limits$lambdas),
    min_ratio = check_number(arguments$lambda.min.ratio, "lambda.min.ratio", 0, 1, open = TRUE),
    lambda = check_lambda(arguments$lambda),
    grid = check_choice(arguments$grid, "grid", c("fixed", "adaptive")),
    ridge = if (!is.null(arguments$ridge)) check_number(arguments$ridge, "ridge", 0),
    standardize = flag("standardize"),
    intercept = flag("intercept"),
    factors = factors,
    groups = check_groups(arguments$groups, observed, factors),
    limits = check_limits(arguments$lower.limits, arguments$upper.limits, observed$x),
    responses = NCOL(observed$y),
    by_variable = groups_responses(arguments$type.multinomial, observed$family),
    relax = flag("relax"),
    swaps = flag("swaps"),
    safeguard = flag("safeguard"),
    thresh = check_number(arguments$thresh, "thresh", 0, 1, open = TRUE),
    maxit = check_count(arguments$maxit %||% if (flag("safeguard")) 500 else 5, "maxit")
  )
  settings$start <- check_start(arguments$start, ncol(observed$x), largest_size(settings))
  check_beyond_plain(settings)
  check_start_within(settings$start, settings$limits)
  if (identical(attr(observed$coding$terms, "intercept"), 0L)) settings$intercept <- FALSE
  # A shift does not change the Cox model, so its columns are always centred.
  if (observed$family == "cox") settings$intercept <- TRUE
  n <- if (observed$weight_type == "frequency") sample_size(observed) else sum(observed$weights > 0)
  settings$dfmax <- size_cap(arguments$dfmax, n, ncol(observed$x), settings)
  check_algorithm(settings, observed$family)
  settings
}

check_lambda <- function(lambda) {
  if (is.null(lambda)) {
    return(numeric())
  }
  if (!is.numeric(lambda) || length(lambda) == 0) abort("`lambda` must be numeric or NULL.")
  if (length(lambda) > limits$lambdas) {
    abort("`lambda` has more than ", count_of(limits$lambdas, "value"), ". Use a coarser grid.")
  }
  lambda <- as.double(unclass_numbers(lambda, "lambda"))
  sort(check_not_negative(check_finite(lambda, "lambda"), "lambda"), decreasing = TRUE)
}

# NULL stands for all ones. Covariates count as columns whose factor is 0.
penalty_factors <- function(factors, exclude, observed) {
  p <- ncol(observed$x)
  covariates <- ncol(observed$covariates)
  if (is.null(factors) && is.null(exclude) && covariates == 0) {
    return(NULL)
  }
  if (is.function(factors)) {
    factors <- call_on_fitted_rows(factors, observed) %||% abort("`penalty.factor` returned NULL.")
  }
  factors <- unclass_numbers(factors %||% rep(1, p), "penalty.factor")
  if (!is.numeric(factors)) abort("`penalty.factor` must be numeric.")
  check_order(names(factors), colnames(observed$x), "penalty.factor", "columns")
  excluded <- union(which(factors == Inf), excluded_columns(exclude, observed))
  check_length(length(factors), "penalty.factor", p, "column")
  # As in glmnet, an excluded column counts as 1 in the rescaling.
  factors[excluded] <- 1
  check_not_negative(check_finite(factors, "penalty.factor"), "penalty.factor")
  if (!any(replace(factors, excluded, 0) > 0)) {
    abort_unfittable("`penalty.factor` and `exclude` leave no penalized column.")
  }
  replace(as.vector(factors) * (p + covariates) / sum(factors), excluded, Inf)
}

# A function that chooses from the data must not see the rows that are left out.
call_on_fitted_rows <- function(choose, observed) {
  rows <- observed$weights > 0
  x <- if (all(rows)) observed$x else observed$x[rows, , drop = FALSE]
  y <- observed$y
  if (!is.null(observed$time)) y <- cbind(start = observed$start, time = observed$time, status = y)
  y <- take_rows(y, rows)
  choose(x = x, y = y, weights = observed$weights[rows])
}

excluded_columns <- function(exclude, observed) {
  if (is.function(exclude)) exclude <- call_on_fitted_rows(exclude, observed)
  exclude <- unclass_numbers(exclude, "exclude")
  if (length(exclude) == 0) {
    return(integer())
  }
  if (is.numeric(exclude) && any(exclude < 1, na.rm = TRUE)) {
    abort("`exclude` must hold column numbers from 1 to ", ncol(observed$x), ".")
  }
  names <- colnames(observed$x)
  by_name <- is.character(exclude) || is.factor(exclude)
  if (by_name && has_genotypes(observed$x)) {
    return(named_variants(as.character(exclude), genotypes_of(observed$x)))
  }
  if (by_name && !is.null(observed$coding)) {
    # A formula puts backticks around a name such as HLA-A.
    names <- without_backticks(names)
    exclude <- without_backticks(exclude)
  }
  resolve_index(exclude, ncol(observed$x), names, "`exclude`")
}

# Positions from numbers, names or a logical vector, with nothing recycled or out of range.
resolve_index <- function(index, count, names, what) {
  if (is.factor(index)) index <- as.character(index)
  if (anyNA(index)) abort(what, " has missing values.")
  if (is.character(index)) {
    at <- match(index, names)
    if (anyNA(at)) abort(what, " has names that were not found: ", quoted(index[is.na(at)]), ".")
    return(at)
  }
  fits <- if (is.logical(index)) {
    length(index) %in% c(1, count)
  } else {
    is.numeric(index) && all(abs(index) <= count & index == round(index))
  }
  if (!fits) abort(what, " must hold names, numbers from 1 to ", count, ", or as many logicals.")
  if (is.logical(index)) which(rep_len(index, count)) else seq_len(count)[index]
}

# Only plain coefficients can do without the whole Gram matrix of the model, and not if they are
# swapped or solved as printed.
largest_size <- function(settings) {
  if (is_plain(settings) && !settings$swaps && settings$safeguard) {
    return(limits$model_size)
  }
  limits$gram_size %/% settings$responses
}

size_cap <- function(dfmax, n, p, settings) {
  unpenalized <- sum(settings$factors == 0)
  if (is.null(dfmax)) {
    usual <- if (n > p || n < 2 || settings$alpha == 0) p else floor(n / log(n))
    dfmax <- max(min(limits$default_size, usual, largest_size(settings)), unpenalized + 1)
  }
  if (is_number(dfmax)) dfmax <- min(dfmax, p)
  dfmax <- check_count(dfmax, "dfmax", lower = 0, upper = p)
  if (dfmax < unpenalized) {
    abort("`dfmax` is below the number of unpenalized columns, ", unpenalized, ".")
  }
  # Without a ridge, no solution has more nonzero coefficients than rows.
  has_ridge <- settings$alpha < 1 || isTRUE(settings$ridge > 0)
  if (min(dfmax, if (!has_ridge) n) > largest_size(settings)) {
    abort(
      "`dfmax` allows models of ", with_commas(dfmax), " variables, which would not fit in memory",
      if (largest_size(settings) < limits$model_size) {
        " with `swaps`, groups, limits or several responses, or without `safeguard`"
      },
      ". Set it to ", with_commas(largest_size(settings)), " or less."
    )
  }
  as.integer(dfmax)
}

check_start <- function(start, p, most) {
  if (is.null(start)) {
    return(NULL)
  }
  if (inherits(start, "updasc")) start <- sizes_of(start)[, length(start$lambda)]
  start <- check_numbers(start, "start", p, "column")
  columns <- which(start != 0)
  if (length(columns) > most) {
    abort("`start` has more than ", count_of(most, "nonzero value"), ".")
  }
  list(columns = columns, values = start[columns])
}

check_algorithm <- function(settings, family) {
  if (settings$grid == "adaptive" && length(settings$lambda) > 0) {
    abort("Give `lambda` or `grid = \"adaptive\"`, not both.")
  }
  if (settings$safeguard) {
    return(invisible())
  }
  if (family != "gaussian") abort("`safeguard = FALSE` is defined for the gaussian family only.")
  if (settings$swaps) abort("`swaps = TRUE` needs `safeguard = TRUE`.")
}

column_penalty <- function(settings) {
  c(settings$penalty, list(
    factors = settings$factors, center = settings$intercept, standardize = settings$standardize
  ), settings$limits)
}
