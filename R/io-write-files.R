# The one way to write files: all of them appear whole, or none does.

# Calls write(temporary paths), and renames them into place only if it succeeds. None of `paths` may
# be one of the `inputs`.
write_whole <- function(paths, write, inputs = character()) {
  targets <- vapply(paths, output_target, character(1), USE.NAMES = FALSE)
  again <- anyDuplicated(targets)
  if (again > 0) {
    abort("'", paths[match(targets[again], targets)], "' and '", paths[again], "' are one file.")
  }
  read <- paths[targets %in% normalizePath(inputs, "/", mustWork = FALSE)]
  if (length(read) > 0) abort("'", read[1], "' is a file of the genotypes. Choose another name.")
  # write_fields() goes by the end of the name.
  temporary <- tempfile(".part-", dirname(targets), paste0(".", tools::file_ext(paths), "~"))
  on.exit(unlink(temporary, expand = FALSE))
  # R reports a full disk as a warning.
  tryCatch(warning = function(w) abort("Cannot write '", paths[1], "': ", conditionMessage(w)), {
    file.create(temporary)
    is_old <- file.exists(targets)
    Sys.chmod(temporary[is_old], file.mode(targets[is_old]), use_umask = FALSE)
    write(temporary)
  })
  suspendInterrupts(move_all(temporary, targets))
  invisible(paths)
}

# The file that `path` leads to through any links, whether or not it exists yet.
output_target <- function(path) {
  target <- path
  for (step in 1:40) {
    if (!dir.exists(dirname(target))) abort("The folder '", dirname(target), "' does not exist.")
    folder <- sub("/$", "", normalizePath(dirname(target), "/"))
    target <- file.path(folder, basename(target))
    link <- Sys.readlink(target)
    if (is.na(link) || !nzchar(link)) break
    target <- if (startsWith(link, "/")) link else file.path(folder, link)
  }
  if (dir.exists(target)) abort("'", path, "' is a folder.")
  if (step == 40 || grepl("^/(proc|dev(?!/shm))/", target, perl = TRUE)) {
    abort("'", path, "' is not an ordinary file.")
  }
  if (file.exists(target) && file.access(target, 2) != 0) abort("'", path, "' is read-only.")
  normalizePath(target, "/", mustWork = FALSE)
}

# The old files stand aside until the last new one is in place, and else come back.
move_all <- function(new, targets) {
  move <- function(from, to) suppressWarnings(file.rename(from, to))
  aside <- paste0(new, "old")
  for (at in seq_along(new)) {
    is_free <- at == length(new) || !file.exists(targets[at]) || move(targets[at], aside[at])
    if (!is_free || !move(new[at], targets[at])) {
      unlink(targets[seq_len(at - 1)], expand = FALSE)
      move(aside, targets)
      abort("Cannot replace '", targets[at], "'.")
    }
  }
  unlink(aside, expand = FALSE)
}

# The genotypes' files of the same name as any of `paths`, for a writer that has no handle on them.
fileset_beside <- function(paths) {
  stems <- strip_extension(paths)
  paths[stems != paths & (file.exists(paste0(stems, ".bed")) | file.exists(paste0(stems, ".pgen")))]
}

# To a temporary `path` of write_whole(), compressed if the file's name ends in .gz.
write_fields <- function(columns, path, header = NULL) {
  lines <- enc2utf8(c(header, do.call(paste, c(unname(columns), sep = "\t"))))
  is_packed <- endsWith(path, ".gz~")
  connection <- if (is_packed) gzfile(path, "wb") else file(path, "wb", raw = TRUE)
  tryCatch(
    writeLines(lines, connection, useBytes = TRUE),
    error = function(e) warn(conditionMessage(e)), finally = close(connection)
  )
  # gzfile() reports no failure, but a whole file ends with the size of its text.
  size <- sum(nchar(lines, "bytes") + 1)
  if (is_packed && !identical(last_bytes(path, 4), as.raw(size %/% 256^(0:3) %% 256))) {
    warn("the disk may be full.")
  }
}

last_bytes <- function(path, count) {
  connection <- file(path, "rb", raw = TRUE)
  on.exit(close(connection))
  seek(connection, max(file.size(path) - count, 0))
  readBin(connection, "raw", count)
}

# Refuses text that would not be read back as one field. `what` names it, by its position.
check_fields <- function(text, what, is_first = FALSE) {
  breaks <- grepl("^$|[\\s\\p{Z}\\p{Cc}\\p{Cf}\"]", text, perl = TRUE)
  odd <- which(is.na(text) | breaks | is_first & startsWith(text, "#"))[1]
  if (!is.na(odd)) {
    abort(
      what(odd), " is ", encodeString(text[odd], quote = "\""), ". A field cannot be missing, ",
      "have a space or a quote, or start a line with #."
    )
  }
  text
}

# The IDs, chromosomes and alleles of a table of variants.
check_variant_fields <- function(fields, name) {
  for (at in seq_along(fields)) {
    what <- function(row) paste0("The ", names(fields)[at], " of variant ", row, " of `", name, "`")
    check_fields(as.character(fields[[at]]), what, at == 1)
  }
}

# The shorter of the two forms that reads back as the same number.
exact_text <- function(values) {
  text <- sprintf("%.15g", as.double(values))
  inexact <- which(decimal_numbers(text) != values)
  replace(text, inexact, sprintf("%.17g", as.double(values[inexact])))
}
