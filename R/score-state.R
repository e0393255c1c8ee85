# What fit_score() has done so far, and its checkpoint file.

open_score_state <- function(checkpoint, observed, validation, arguments) {
  choices <- c(
    "penalty", "tau", "alpha", "nlambda", "lambda.min.ratio", "standardize", "intercept", "dfmax",
    "penalty.factor", "exclude", "swaps", "safeguard", "thresh", "ridge", "weight.type"
  )
  g <- genotypes_of(observed$x)
  study <- list(
    observed[c("family", "y", "weights", "offset")], colSums(observed$covariates, na.rm = TRUE),
    dim(observed$x), unclass(g)[c("stamps", "rows", "columns")], validation,
    lapply(mget(choices, arguments), function(value) {
      if (is.function(value)) deparse(value) else value
    })
  )
  path <- if (!is.null(checkpoint)) check_string(checkpoint, "checkpoint")
  state <- if (!is.null(path) && file.exists(path)) {
    read_checkpoint(path, study)
  } else {
    list(
      kind = "updasc checkpoint", format.version = format_version, study = study, done = 0,
      validation = validation_rows(validation, observed), curves = data.frame(candidate = numeric())
    )
  }
  state <- list2env(replace(state, "path", list(path)), parent = emptyenv())
  save_score_state(state)
  state
}

read_checkpoint <- function(path, study) {
  state <- tryCatch(readRDS(path), error = function(e) NULL, warning = function(w) NULL)
  if (!is.list(state) || !identical(state[["kind"]], "updasc checkpoint")) {
    abort(
      "`checkpoint` '", path,
      "' exists, but is not a checkpoint of fit_score(). It is left as it is."
    )
  }
  check_format(state, "checkpoint")
  if (!isTRUE(all.equal(state$study, study, tolerance = 1e-14))) {
    abort(
      "`checkpoint` '", path,
      "' belongs to other data or arguments. Give another file, or delete it."
    )
  }
  message("Going on from '", path, "', which has ", count_of(nrow(state$curves), "model"), ".")
  state
}

save_score_state <- function(state) {
  if (!is.null(state$path)) {
    write_whole(state$path, function(temporary) {
      saveRDS(as.list(state), temporary, compress = FALSE)
    })
  }
}

validation_rows <- function(validation, observed) {
  usable <- which(observed$weights > 0)
  if (is_number(validation) && validation < 1) {
    share <- check_number(validation, "validation", 0, 1, open = TRUE)
    strata <- if (observed$family == "binomial") split(usable, observed$y[usable]) else list(usable)
    drawn <- lapply(strata, function(rows) {
      rows[sample.int(length(rows), round(share * length(rows)))]
    })
    rows <- unlist(drawn, use.names = FALSE)
  } else {
    rows <- resolve_index(validation, nrow(observed$x), rownames(observed$x), "`validation`")
  }
  rows <- sort(intersect(rows, usable))
  varied <- function(these) length(unique(observed$y[these])) > 1
  if (length(rows) < 10 || !varied(rows) || !varied(setdiff(usable, rows))) {
    abort(
      "`validation` holds out ", length(rows), " of ", count_of(length(usable), "sample"),
      ". It needs at least 10, and `y` must vary both among them and among the rest."
    )
  }
  rows
}
