# What R knows of each family. The losses themselves are in src/family.
#
# read(y) checks the response as given and returns `y`, with `time` or `classnames` if it has them.
# check(y) checks the rows that are fitted. null_intercept() and saturated_loglik() take the
# response as the core sees it, with weights that sum to 1.

read_numeric <- function(y) {
  if (inherits(y, "Surv")) abort("`y` is a Surv object, which needs family = \"cox\".")
  y <- as_column(y, "y")
  if (!is.numeric(y) && !is.logical(y)) {
    abort("`y` must be numeric. For two classes, use family = \"binomial\".")
  }
  list(y = as.double(y))
}

read_classes <- function(y) {
  y <- unclass_numbers(y, "y")
  if (is.numeric(y)) check_finite(y, "y", allow_missing = TRUE)
  if (NCOL(y) == 2 || is.numeric(y) && any(y %% 1 != 0, na.rm = TRUE)) {
    abort(
      "A binomial `y` must be one column of classes. For counts or proportions, give each row ",
      "twice, as a case and as a control, with the counts as `weights` and ",
      "`weight.type = \"frequency\"`."
    )
  }
  y <- as_column(y, "y")
  classes <- if (is.factor(y)) levels(droplevels(y)) else sort(unique(y), method = "radix")
  if (length(classes) != 2) {
    abort(
      "A binomial `y` must have two classes, but it has ", length(classes), ": ", quoted(classes),
      ".", if (setequal(classes, 0:2)) " If 0 means missing, as in PLINK's coding, set it to NA."
    )
  }
  list(y = as.double(y == classes[2]), classnames = as.character(classes))
}

control_comes_last <- function(classes) {
  words <- c(
    "controls?", "ctr?l", "unaffected", "healthy", "normal", "well", "no", "neg", "negative",
    "absent", "benign", "no[nt][-_ ].*"
  )
  pattern <- paste0("^(", paste(words, collapse = "|"), ")$")
  identical(grepl(pattern, classes, ignore.case = TRUE), c(FALSE, TRUE))
}

# Levels that were put out of alphabetical order are meant.
warn_if_control_is_event <- function(classes) {
  if (!is.null(classes) && control_comes_last(classes) && !is.unsorted(tolower(classes))) {
    warn(
      "The event is \"", classes[2], "\", the later level of `y`, so a positive effect protects. ",
      "For the usual signs, give `y == \"", classes[1], "\"`."
    )
  }
}

read_survival <- function(y) {
  if (inherits(y, "Surv") && attr(y, "type") != "right") {
    abort("`y` must be right-censored, but its type is \"", attr(y, "type"), "\".")
  }
  if (!is.null(attr(y, "strata"))) abort("`y` has strata, which updasc does not support.")
  y <- if (is.data.frame(y)) as.matrix(unclass_columns(y, "y")) else y
  y <- unclass(if (inherits(y, "Surv")) y else unclass_numbers(y, "y"))
  if (!is.numeric(y) || !setequal(colnames(y), c("time", "status"))) {
    abort("A Cox `y` must be a Surv object, or a matrix with columns \"time\" and \"status\".")
  }
  if (!all(y[, "status"] %in% c(0, 1, NA))) abort("The status in `y` must be 0 or 1.")
  time <- as.double(y[, "time"])
  list(y = replace(as.double(y[, "status"]), is.na(time), NA), time = merge_near_ties(time))
}

# Times that differ by rounding alone, as exit age minus entry age does, are ties. The relative
# tolerance is coxph()'s.
merge_near_ties <- function(time) {
  known <- is.finite(time)
  distinct <- sort(unique(time[known]))
  firsts <- distinct[diff(c(-Inf, distinct)) > sqrt(.Machine$double.eps) * mean(abs(distinct))]
  replace(time, known, firsts[findInterval(time[known], firsts)])
}

check_varies <- function(y) {
  if (max(y) - min(y) <= 4 * .Machine$double.eps * max(abs(y))) {
    abort_unfittable("`y` is constant, so there is nothing to fit.")
  }
}

logistic_intercept <- function(response) {
  flat <- stats::qlogis(sum(response$weights * response$y))
  if (all(response$offset == 0)) {
    return(flat)
  }
  score <- function(a) sum(response$weights * (response$y - stats::plogis(a + response$offset)))
  stats::uniroot(score, flat - rev(range(response$offset)) + c(-1, 1), tol = 1e-12)$root
}

families <- list(
  gaussian = list(
    label = "Linear",
    read = read_numeric,
    check = check_varies,
    mean = identity,
    null_intercept = function(response) sum(response$weights * (response$y - response$offset)),
    measures = c("mse", "deviance", "mae")
  ),
  binomial = list(
    label = "Logistic",
    read = read_classes,
    check = function(y) {
      if (all(y == y[1])) abort_unfittable("`y` has one class among the rows to be fitted.")
    },
    mean = stats::plogis,
    null_intercept = logistic_intercept,
    saturated_loglik = function(response, total) 0,
    measures = c("deviance", "class", "auc", "mse", "mae")
  ),
  poisson = list(
    label = "Poisson",
    read = function(y) list(y = check_not_negative(read_numeric(y)$y, "y")),
    check = function(y) if (all(y == 0)) abort_unfittable("`y` is all zero: nothing to fit."),
    may_be_overdispersed = TRUE,
    mean = exp,
    null_intercept = function(response) {
      largest <- max(response$offset)
      exposure <- sum(response$weights * exp(response$offset - largest))
      log(sum(response$weights * response$y) / exposure) - largest
    },
    saturated_loglik = function(response, total) {
      y <- response$y
      total * sum(response$weights * (y * log(y + (y == 0)) - y - lgamma(y + 1)))
    },
    measures = c("deviance", "mse", "mae")
  ),
  cox = list(
    label = "Cox",
    read = read_survival,
    check = function(y) if (all(y == 0)) abort_unfittable("`y` has no events: nothing to fit."),
    mean = exp,
    saturated_loglik = function(response, total) {
      died <- response$y == 1
      events <- rowsum(total * response$weights[died], response$time[died])
      -sum(events * log(events))
    },
    measures = c("deviance", "C")
  )
)

check_family <- function(family) {
  if (is.function(family)) family <- family()
  if (inherits(family, "family")) {
    links <- c(gaussian = "identity", binomial = "logit", poisson = "log")
    if (!identical(unname(links[family$family]), family$link)) {
      abort("`family` ", family$family, " with the ", family$link, " link is not supported.")
    }
    family <- family$family
  }
  if (isTRUE(family %in% c("multinomial", "mgaussian"))) {
    abort("`family` \"", family, "\" is a glmnet family that updasc does not have.")
  }
  check_choice(family, "family", names(families))
}
