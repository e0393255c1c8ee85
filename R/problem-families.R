# What R knows of each family. The losses themselves are in src/objective.
#
# read(y) checks the response as given and returns `y`, with its `time`, `trials` or `classnames` if
# it has them. If `y` is a matrix, `responses` names its columns. check(y) checks the rows that are
# fitted. null_intercept() and saturated_loglik() take the result of response_of(). A family with a
# `least_dispersion` has its dispersion estimated.

read_numeric <- function(y) {
  if (inherits(y, "Surv")) abort("`y` is a Surv object, which needs family = \"cox\".")
  y <- as_column(y, "y")
  if (!is.numeric(y) && !is.logical(y)) {
    abort("`y` must be numeric. For classes, use family = \"binomial\" or \"multinomial\".")
  }
  list(y = as.double(y))
}

read_classes <- function(y) {
  y <- unclass_numbers(y, "y")
  if (is.numeric(y)) check_finite(y, "y", allow_missing = TRUE)
  if (is.numeric(y) && any(y %% 1 != 0, na.rm = TRUE)) {
    abort(
      "A binomial `y` must hold classes. For proportions, give two columns with the counts of ",
      "controls and of cases."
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

# Counts of each class, as each row's shares `y` of its `trials`.
read_counts <- function(y) {
  y <- read_numbers(y)
  check_not_negative(y, "y")
  trials <- rowSums(y)
  list(y = y / pmax(trials, .Machine$double.xmin), trials = trials)
}

read_numbers <- function(y) {
  y <- as_predictors(if (inherits(y, "Matrix")) as.matrix(y) else y, "y")
  `rownames<-`(y + 0, NULL)
}

read_responses <- function(y) {
  if (NCOL(y) < 2) abort("An mgaussian `y` must be a matrix with a column for each response.")
  y <- read_numbers(y)
  list(y = y, responses = make.unique(colnames(y) %||% paste0("y", seq_len(ncol(y)))))
}

read_many_classes <- function(y) {
  if (NCOL(y) > 1) {
    found <- read_counts(y)
    classes <- colnames(y) %||% as.character(seq_len(ncol(y)))
  } else {
    y <- as_column(y, "y")
    if (is.numeric(y) && any(y %% 1 != 0, na.rm = TRUE)) {
      abort("A multinomial `y` must hold classes, but it has fractions.")
    }
    y <- if (is.factor(y)) droplevels(y) else factor(y, sort(unique(y), method = "radix"))
    classes <- levels(y)
    if (length(classes) > min(length(y) / 2, limits$classes)) {
      abort(
        "`y` has ", length(classes), " classes in ", count_of(length(y), "row"), ". Merge some."
      )
    }
    found <- list(y = outer(as.integer(y), seq_along(classes), "==") + 0)
  }
  if (length(classes) < 2) abort("A multinomial `y` needs at least two classes.")
  colnames(found$y) <- classes
  c(found, list(responses = classes, classnames = classes))
}

# Each row of a matrix of linear predictors, as probabilities.
softmax <- function(link) {
  odds <- exp(link - link[cbind(seq_len(nrow(link)), max.col(link, "first"))])
  odds / rowSums(odds)
}

# By iterative scaling, which takes one step without an offset.
multinomial_intercepts <- function(response) {
  shares <- colSums(response$weights * response$y)
  intercepts <- 0 * shares
  for (iteration in 1:1000) {
    fitted <- softmax(response$offset + rep(intercepts, each = nrow(response$y)))
    step <- log(shares / colSums(response$weights * fitted))
    intercepts <- intercepts + step
    if (!(max(abs(step)) > 1e-12)) break
  }
  intercepts - mean(intercepts)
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
    least_dispersion = 1,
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
    read = function(y) read_survival(y),
    check = function(y) if (all(y == 0)) abort_unfittable("`y` has no events: nothing to fit."),
    mean = exp,
    saturated_loglik = function(response, total) saturated_partial_loglik(response, total),
    measures = c("deviance", "C")
  ),
  mgaussian = list(
    label = "Multi-response linear",
    read = read_responses,
    check = function(y) check_varies(y - rep(y[1, ], each = nrow(y))),
    mean = identity,
    null_intercept = function(response) colSums(response$weights * (response$y - response$offset)),
    measures = c("mse", "deviance", "mae")
  ),
  multinomial = list(
    label = "Multinomial",
    read = read_many_classes,
    check = function(y) {
      absent <- colnames(y)[colSums(y) == 0]
      if (length(absent) > 0) {
        abort_unfittable("No fitted row of `y` is of class ", quoted(absent), ".")
      }
    },
    mean = softmax,
    null_intercept = multinomial_intercepts,
    saturated_loglik = function(response, total) {
      total * sum(response$weights * response$y * log(response$y + (response$y == 0)))
    },
    measures = c("deviance", "class", "mse", "mae")
  )
)

family_entry <- function(family) if (family == "glm") glm_entry(family) else families[[family]]

# The name of a family. That of a family object keeps the object, until the response is seen.
check_family <- function(family) {
  if (is.function(family)) family <- family()
  if (!inherits(family, "family")) {
    return(check_choice(family, "family", names(families)))
  }
  links <- c(gaussian = "identity", binomial = "logit", poisson = "log")
  is_built_in <- identical(unname(links[family$family]), family$link)
  if (is_built_in) structure(family$family, object = family) else as_glm_family(family)
}

# Counts go the way of family objects. As in glmnet, the second column is the event, but the first
# for a family object.
family_for <- function(family, y) {
  if (family == "binomial" && NCOL(y) == 2) {
    return(as_glm_family(stats::binomial(), if (is.null(attr(family, "object"))) 2 else 1))
  }
  if (family == "glm") family else as.vector(family)
}
