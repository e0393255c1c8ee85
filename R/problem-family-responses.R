# Reading `y` as each family takes it.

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
  # Levels that were put out of alphabetical order are meant.
  if (control_comes_last(classes) && (!is.factor(y) || !is.unsorted(tolower(classes)))) {
    classes <- rev(classes)
  }
  list(y = as.double(y == classes[2]), classnames = as.character(classes))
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
  names <- colnames(y) %||% rep(NA, ncol(y))
  names[is.na(names)] <- paste0("y", which(is.na(names)))
  list(y = y, responses = make.unique(names))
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
    if (length(classes) > min(length(y) / 2, capacity$classes)) {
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
