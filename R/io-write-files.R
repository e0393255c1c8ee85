# Files that appear whole or not at all.

# Calls write(temporary paths), and renames them into place only if it succeeds.
write_whole <- function(paths, write) {
  folder <- dirname(paths[1])
  if (!dir.exists(folder)) abort("The folder '", folder, "' does not exist.")
  if (any(dir.exists(paths))) abort("'", paths[dir.exists(paths)][1], "' is a folder.")
  temporary <- tempfile(paste0(basename(paths), "-"), folder)
  on.exit(unlink(temporary))
  # R reports a full disk as a warning.
  tryCatch(write(temporary), warning = function(w) {
    abort("Cannot write '", paths[1], "': ", conditionMessage(w))
  })
  moved <- suppressWarnings(file.rename(temporary, paths))
  if (!all(moved)) abort("Cannot replace '", paths[!moved][1], "'.")
  invisible(paths)
}

write_fields <- function(columns, path, header = NULL) {
  connection <- file(path, "wb")
  on.exit(close(connection))
  lines <- do.call(paste, c(unname(columns), sep = "\t"))
  writeLines(enc2utf8(c(header, lines)), connection, useBytes = TRUE)
}
