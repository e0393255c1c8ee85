# What fit_score() has done so far, and its checkpoint file.

open_score_state <- function(checkpoint, observed, validation) {
  path <- if (!is.null(checkpoint)) check_string(checkpoint, "checkpoint")
  state <- if (!is.null(path) && file.exists(path)) {
    stored <- read_checkpoint(path, "updasc checkpoint", "fit_score")
    if (max(stored$validation) > nrow(observed$x)) abort_other_study(path, "g")
    stored
  } else {
    list(
      kind = "updasc checkpoint", format.version = format_version, done = 0,
      validation = validation_rows(validation, observed), curves = data.frame(candidate = numeric())
    )
  }
  list2env(replace(state, "path", list(path)), parent = emptyenv())
}

read_checkpoint <- function(path, kind, writer) {
  state <- tryCatch(readRDS(path), error = function(e) NULL, warning = function(w) NULL)
  if (!is.list(state) || !identical(state[["kind"]], kind)) {
    abort(
      "`checkpoint` '", path, "' exists, but is not a checkpoint of ", writer,
      "(). It is left as it is."
    )
  }
  check_format(state, "checkpoint")
  state
}

save_score_state <- function(state) {
  if (!is.null(state$path)) {
    write_whole(state$path, function(temporary) {
      saveRDS(as.list(state), temporary, compress = FALSE)
    })
  }
}

is_share <- function(validation) is_number(validation) && validation < 1

validation_rows <- function(validation, observed) {
  usable <- which(observed$weights > 0)
  if (is_share(validation)) {
    share <- check_number(validation, "validation", 0, 1, open = TRUE)
    strata <- split(usable, family_entry(observed$family)$stratum(observed$y[usable]))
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
      ". It needs at least 10, and `y` must vary both among them and among the rest. ",
      "For a small study use average_models(), which holds out none."
    )
  }
  rows
}
