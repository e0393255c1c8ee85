# The fast way to read a large table, for one that needs no repair and no diagnosis.

# The columns of a file of plain ASCII with the same number of fields on every line, or else NULL.
# classes(width) gives the columns' classes.
read_clean_table <- function(path, fewest, classes = function(width) rep("character", width)) {
  # A smaller file is read before data.table has loaded.
  if (!isTRUE(file.size(path) > 1e5) || dir.exists(path) || file.access(path, 4) != 0) {
    return(NULL)
  }
  shape <- clean_shape(path, fewest)
  if (is.null(shape)) {
    return(NULL)
  }
  wanted <- classes(shape$width)
  columns <- tryCatch(
    data.table::fread(
      file = path, sep = shape$separator, quote = "", header = FALSE, skip = 0, dec = ".",
      colClasses = wanted, na.strings = NULL, data.table = FALSE, showProgress = FALSE,
      nThread = thread_count(NULL)
    ),
    warning = function(w) NULL, error = function(e) NULL
  )
  as_asked <- identical(unname(vapply(columns, function(column) class(column)[1], "")), wanted)
  if (as_asked && nrow(columns) == shape$lines && all(nzchar(columns[[1]]))) {
    unname(as.list(columns))
  }
}

# The `separator`, `width` and number of `lines`, if the file's bytes allow nothing else.
clean_shape <- function(path, fewest) {
  counts <- count_bytes(path)
  count <- function(characters) counts[as.integer(charToRaw(characters))]
  allowed <- c(9, 10, 13, setdiff(32:126, 34))
  lines <- count("\n")
  if (sum(counts[allowed]) != file.size(path) || !count("\r") %in% c(0, lines)) {
    return(NULL)
  }
  top <- readLines(path, 1000, warn = FALSE)
  separator <- find_separator(top, fewest, "")
  if (separator == "") separator <- if (count("\t") == 0) " " else "\t"
  width <- count_fields(top[1], separator, "")
  if (width >= fewest && count(separator) == lines * (width - 1) &&
    (separator != "\t" || count(" ") == 0)) {
    list(separator = separator, width = width, lines = lines)
  }
}

# How often each byte from 1 to 255 occurs.
count_bytes <- function(path) {
  connection <- file(path, "rb")
  on.exit(close(connection))
  counts <- numeric(255)
  while (length(piece <- readBin(connection, "raw", 2^18)) > 0) {
    counts <- counts + tabulate(as.integer(piece), 255)
  }
  counts
}
