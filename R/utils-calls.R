# Calls as the user wrote them: where their arguments are evaluated, and how a fit stores them.

# The matched `call` of stack frame `number`, and the `environments` in which its arguments were
# written. match.call() alone gives `..1` for what came through a wrapper's dots.
written_call <- function(number) {
  caller <- caller_of(number)
  call <- match.call(sys.function(number), sys.call(number), envir = caller)
  environments <- list()
  for (at in seq_along(call)[-1]) {
    origin <- trace_dots(call[[at]], caller)
    call[at] <- list(origin$expression)
    environments[[paste0("$", names(call)[at])]] <- origin$environment
  }
  list(call = call, environments = environments)
}

caller_of <- function(number) sys.frame(sys.parents()[number])

trace_dots <- function(expression, environment) {
  while (is.name(expression) && grepl("^[.][.][0-9]+$", expression)) {
    owner <- environment
    while (!exists("...", owner, inherits = FALSE)) owner <- parent.env(owner)
    number <- Position(function(frame) identical(frame, owner), sys.frames())
    if (is.na(number) || sys.parents()[number] >= number) break
    environment <- caller_of(number)
    dots <- match.call(sys.function(number), sys.call(number), FALSE, environment)$...
    expression <- dots[[as.integer(substring(expression, 3))]]
  }
  list(expression = expression, environment = environment)
}

# As in lm(), an argument may name columns of `data`. Other names mean what they meant to its
# writer.
evaluate_argument <- function(name, data, frame, written) {
  if (!name %in% names(written$call)) {
    return(NULL)
  }
  expression <- do.call(substitute, list(as.name(name), frame))
  if (!any(all.vars(expression) %in% names(data))) {
    return(frame[[name]])
  }
  eval(expression, data, written$environments[[paste0("$", name)]])
}

# do.call() puts whole matrices into a call, and a fit is not to hold them. Nor is it to hold the
# environment of a formula or a function.
call_without_data <- function(call, function_name) {
  if (is.function(call[[1]]) || identical(call[[1]], quote(FUN))) {
    call[[1]] <- as.name(function_name)
  }
  for (name in names(call)[-1]) {
    value <- call[[name]]
    if (inherits(value, "formula")) {
      call[[name]] <- as.call(as.list(value))
    } else if (!is.language(value) && is_bulky(value)) {
      call[[name]] <- as.name(name)
    }
  }
  call
}

is_bulky <- function(value) is.object(value) || is.recursive(value) || length(value) > 100
