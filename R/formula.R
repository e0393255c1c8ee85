# Data frames as numbers: formulas and covariates. A coding remembers the terms, factor levels and
# contrasts, so that new data are expanded in the same way.

code_frame <- function(frame) {
  terms <- stats::terms(frame)
  values <- stats::model.matrix(terms, frame)
  coding <- list(
    terms = terms, levels = stats::.getXlevels(terms, frame), contrasts = attr(values, "contrasts")
  )
  list(values = without_intercept(values), coding = coding)
}

recode_frame <- function(coding, data, name) {
  terms <- stats::delete.response(coding$terms)
  frame <- tryCatch(
    {
      frame <- stats::model.frame(terms, data, na.action = stats::na.pass, xlev = coding$levels)
      stats::.checkMFClasses(attr(terms, "dataClasses"), frame)
      frame
    },
    error = function(e) abort("`", name, "` does not match the fit: ", conditionMessage(e))
  )
  values <- stats::model.matrix(terms, frame, contrasts.arg = coding$contrasts)
  list(values = without_intercept(values), offset = stats::model.offset(frame))
}

without_intercept <- function(values) values[, attr(values, "assign") != 0, drop = FALSE]

# `weights` and `offset` are unevaluated: as in lm(), they may name columns of `data`.
formula_data <- function(formula, y, data, weights, offset, covariates, caller) {
  if (!is.null(y) && !is.null(data)) abort("With a formula, leave out `y`.")
  if (length(formula) != 3) abort("The formula needs a response on its left.")
  check_formula_terms(formula)
  data <- data %||% y
  if (is.matrix(data)) data <- as.data.frame(data)
  if (!is.null(data) && !is.list(data)) abort("`data` must be a data frame.")
  extras <- lapply(list(weights = weights, offset = offset), eval, data, caller)
  as_text <- names(Filter(is.character, extras))
  if (length(as_text) > 0) {
    abort("`", as_text[1], "` must be numeric. Name a column of `data` without quotes.")
  }
  frame <- do.call(
    stats::model.frame, c(list(formula, data = quote(data), drop.unused.levels = TRUE), extras)
  )
  coded <- code_frame(frame)
  coded$coding$omitted <- as.integer(attr(frame, "na.action"))
  coded$coding$separate_offset <- "(offset)" %in% names(frame)
  list(
    x = coded$values, y = stats::model.response(frame), weights = stats::model.weights(frame),
    offset = stats::model.offset(frame), coding = coded$coding,
    covariates = without_rows(covariates, coded$coding$omitted)
  )
}

# model.matrix() would take these for ordinary columns.
check_formula_terms <- function(formula) {
  variables <- as.list(attr(stats::terms(formula, allowDotAsName = TRUE), "variables"))[-1]
  for (variable in Filter(is.call, variables)) {
    if (grepl("^([|]+|(survival::)?(strata|cluster|frailty.*|tt))$", deparse1(variable[[1]]))) {
      abort(
        "The formula has `", deparse1(variable),
        "`, but updasc has no strata, clusters or random effects."
      )
    }
  }
}

without_rows <- function(values, omitted) {
  if (length(omitted) == 0 || is.null(values)) {
    return(values)
  }
  if (is.null(dim(values))) values[-omitted] else values[-omitted, , drop = FALSE]
}

rebuild_formula_data <- function(fit, data, y, weights, offset, covariates) {
  recoded <- recode_frame(fit$coding, data, "x")
  if (!is.null(recoded$offset)) offset <- recoded$offset + (offset %||% 0)
  terms <- fit$coding$terms
  y <- y %||% eval(terms[[2]], data, environment(terms))
  parts <- list(
    x = recoded$values, y = y, weights = weights, offset = offset, covariates = covariates
  )
  lapply(parts, without_rows, fit$coding$omitted)
}

code_covariates <- function(covariates, x, coding, name) {
  if (is.null(covariates)) {
    return(list(values = matrix(0, nrow(x), 0)))
  }
  frame <- covariate_frame(covariates, name)
  if (nrow(frame) != nrow(x)) {
    abort("`", name, "` has ", count_of(nrow(frame), "row"), ", but needs ", nrow(x), ".")
  }
  if (has_genotypes(x)) check_same_samples(frame, local_genotypes(x), name)
  frame <- frame[!names(frame) %in% c("FID", "IID")]
  if (ncol(frame) == 0) abort("`", name, "` has no columns besides sample IDs.")
  coded <- if (is.null(coding)) {
    code_new_covariates(droplevels(frame), name)
  } else {
    list(values = recode_frame(coding, frame, name)$values, coding = coding)
  }
  dimnames(coded$values) <- list(NULL, gsub("`", "", colnames(coded$values), fixed = TRUE))
  coded
}

covariate_frame <- function(covariates, name) {
  if (inherits(covariates, "Matrix")) covariates <- as.matrix(covariates)
  if (!is.data.frame(covariates) && (is.recursive(covariates) && is.object(covariates))) {
    abort(
      "`", name, "` must be a matrix or data frame, but it is ", describe_object(covariates), "."
    )
  }
  if (is.matrix(covariates) && is.character(covariates)) {
    abort("`", name, "` is a matrix of text. Use a data frame, which can mix numbers and factors.")
  }
  frame <- as.data.frame(covariates)
  given <- colnames(covariates) %||% character(ncol(frame))
  names(frame) <- make.unique(ifelse(nzchar(given), given, paste0("covariate", seq_along(given))))
  frame
}

code_new_covariates <- function(frame, name) {
  categories <- vapply(frame, function(column) {
    if (is.character(column) || is.factor(column)) nlevels(factor(column)) else NA_integer_
  }, integer(1))
  odd <- which(categories < 2 | categories > min(nrow(frame) - 1, limits$model_size))[1]
  if (!is.na(odd)) {
    abort(
      "Column \"", names(frame)[odd], "\" of `", name, "` is categorical with ",
      count_of(categories[odd], "level"), " in ", count_of(nrow(frame), "row"), ". Leave it out."
    )
  }
  # The base environment keeps the caller's data out of the fit.
  everything <- stats::as.formula("~ .", env = baseenv())
  code_frame(stats::model.frame(everything, frame, na.action = stats::na.pass))
}
