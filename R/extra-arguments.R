# Arguments that reach `...` are mistakes or belong to another package. None is ignored.

foreign_arguments <- c(
  pmax = "Use `dfmax` to limit the model size.",
  lower.limits = "Coefficients cannot be bounded.",
  upper.limits = "Coefficients cannot be bounded.",
  type.gaussian = "There is one algorithm, so leave it out.",
  type.logistic = "There is one algorithm, so leave it out.",
  type.multinomial = "There is no multinomial family.",
  standardize.response = "There is no multi-response family.",
  relax = "The nonconvex penalties already leave large coefficients unshrunk.",
  gamma = "There is no relaxed fit. For ncvreg's `gamma`, use `tau`.",
  cox.ties = "Ties are handled by Breslow's method.",
  control = "Use `thresh`, `maxit` and `dfmax`."
)

reject_extra_arguments <- function(..., known = names(formals(sys.function(sys.parent())))) {
  if (...length() == 0) {
    return(invisible())
  }
  name <- names(substitute(list(...)))[2] %||% ""
  if (!nzchar(name)) abort("There are too many unnamed arguments.")
  if (name %in% names(foreign_arguments)) {
    abort("`", name, "` is a glmnet argument that updasc does not have. ", foreign_arguments[name])
  }
  distances <- utils::adist(name, known, ignore.case = TRUE)
  close <- nchar(name) > 1 && min(distances) <= max(1, nchar(name) / 3)
  abort(
    "There is no argument `", name, "`.",
    if (close) paste0(" Did you mean `", known[which.min(distances)], "`?")
  )
}

# For a function that passes `...` on to updasc(), but has its own data and lambdas.
refuse_arguments <- function(given, caller, others = NULL) {
  own <- c("x", "data", "formula", "subset", "na.action", "lambda", "start", others)
  refused <- intersect(given, own)
  if (length(refused) > 0) abort(caller, "() has no use for `", refused[1], "`.")
}
