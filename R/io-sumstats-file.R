# Reading a large table a piece at a time, so that only the rows of use are ever held together.

# A function that returns the next whole lines of the file as bytes, each ending in a line feed, or
# NULL at its end. It closes the file if it is called with `close = TRUE`.
open_pieces <- function(path, size = 2^26) {
  connection <- text_connection(path)
  rest <- raw()
  total <- 0
  damaged <- function(condition) abort("'", path, "' is damaged: ", conditionMessage(condition))
  function(close = FALSE) {
    if (close) {
      return(close(connection))
    }
    read <- tryCatch(readBin(connection, "raw", size), warning = damaged, error = damaged)
    total <<- total + length(read)
    bytes <- c(rest, read)
    if (length(bytes) == 0) {
      return(NULL)
    }
    if (length(grepRaw(as.raw(0), bytes, fixed = TRUE)) > 0) {
      abort("'", path, "' is not a text file. Save it as plain text, or compress it with gzip.")
    }
    if (length(grepRaw("\n", bytes, fixed = TRUE)) == 0) {
      bytes[grepRaw("\r", bytes, fixed = TRUE, all = TRUE)] <- as.raw(10)
    }
    is_last <- length(read) < size
    end <- max(grepRaw("\n", bytes, fixed = TRUE, all = TRUE), 0)
    if (end == 0 && !is_last) abort("'", path, "' has a line of over ", size, " bytes.")
    if (is_last && inherits(connection, "gzfile")) check_gzip_end(path, total, end < length(bytes))
    rest <<- if (is_last) raw() else bytes[end + seq_len(length(bytes) - end)]
    if (is_last && end < length(bytes)) c(bytes, as.raw(10)) else `length<-`(bytes, end)
  }
}

text_connection <- function(path) {
  check_text_file(path)
  connection <- gzfile(path, "rb")
  start <- tryCatch(readBin(connection, "raw", 4), condition = function(e) raw())
  close(connection)
  if (identical(start, as.raw(c(0x28, 0xb5, 0x2f, 0xfd)))) {
    abort("'", path, "' is compressed with Zstandard. Unpack it: plink2 --zst-decompress.")
  }
  is_wide <- !is.null(wide_encoding(start))
  if (is_wide) rawConnection(charToRaw(decode_text(path))) else gzfile(path, "rb")
}

# R reads a gzip file that was cut short without a word. A whole one ends with the size of its last
# member, which is most often the only one.
check_gzip_end <- function(path, total, ends_in_line) {
  connection <- file(path, "rb", raw = TRUE)
  on.exit(close(connection))
  if (!identical(readBin(connection, "raw", 2), as.raw(c(0x1f, 0x8b)))) {
    return(invisible())
  }
  seek(connection, max(file.size(path) - 4, 0))
  size <- sum(as.numeric(readBin(connection, "raw", 4)) * 256^(0:3))
  if (size > total || ends_in_line && !size %in% c(0, total %% 2^32)) {
    abort("'", path, "' is cut short. Download or copy it again.")
  }
}

as_text_lines <- function(bytes) {
  text <- rawToChar(bytes)
  if (!validUTF8(text)) text <- iconv(text, "latin1", "UTF-8")
  Encoding(text) <- "UTF-8"
  gsub("[\ufeff\r\u001a]", "", strsplit(text, "\n", fixed = TRUE)[[1]], perl = TRUE)
}

# The header's `line`, `names` and `separator`, and how many `bytes` end with it. It is the first
# line of a known format, or else the first that is no comment and is as wide as the next.
find_header <- function(bytes, path) {
  ends <- utils::head(grepRaw("\n", bytes, fixed = TRUE, all = TRUE), 10000)
  lines <- as_text_lines(bytes[seq_len(max(ends))])
  used <- grep("[^[:space:],;\"]", lines, perl = TRUE)
  used <- utils::head(used[!startsWith(lines[used], "##")], 200)
  if (length(used) == 0) abort("'", path, "' is empty.")
  separator <- find_separator(utils::tail(lines[used], 100), 3, "\"")
  fields <- lapply(lines[used], function(line) {
    own <- strsplit(trimws(line, whitespace = " "), if (nzchar(separator)) separator else "[ \t]+")
    gsub("^[ \"]+|[ \"]+$", "", own[[1]])
  })
  # A comment of one word and a space before the names is no column.
  fields <- lapply(fields, function(own) if (identical(own[1], "#")) own[-1] else own)
  is_comment <- grepl("^\\s*(#|//|%)", lines[used])
  is_wide <- lengths(fields) >= min(most_common(lengths(fields[!is_comment])), Inf)
  at <- Position(function(own) !is.null(detect_format(own)), replace(fields, !is_wide, ""))
  if (is.na(at)) {
    at <- c(which(is_wide & !is_comment), 1)[1]
    # Names have no numbers among them.
    if (at > 1 && any(!is.na(decimal_numbers(fields[[at]])))) at <- at - 1
  }
  list(line = used[at], names = fields[[at]], separator = separator, bytes = ends[used[at]])
}

# The columns `at` of the lines in `bytes`, named by role, and each row's `line`. The first of them
# is line `first` of the file.
parse_piece <- function(bytes, first, header, at, path) {
  count <- length(grepRaw("\n", bytes, fixed = TRUE, all = TRUE))
  lines <- first + seq_len(count) - 1
  rows <- read_fields(bytes, header, at)
  if (!identical(nrow(rows), count)) {
    text <- as_text_lines(bytes)
    used <- grep("^\\s*(#|$)|^[[:space:],;\"]*$", text, invert = TRUE, perl = TRUE)
    counts <- count_fields(text[used], header$separator, "\"")
    # A spreadsheet may leave empty cells at the ends of lines.
    filled <- count_fields(sub("[[:space:],;]+$", "", text[used]), header$separator, "\"")
    width <- length(header$names)
    odd <- which(is.na(counts) | counts < width | filled > width)[1]
    if (!is.na(odd)) {
      abort_at(path, lines[used[odd]], if (is.na(counts[odd])) {
        "a quote is not closed."
      } else {
        paste0("it has ", count_of(counts[odd], "field"), " where ", width, " are expected.")
      })
    }
    header$names <- seq_len(max(counts, width))
    padded <- paste0(text[used], strrep(header$separator, max(counts, width) - counts), "\n")
    cleaned <- charToRaw(paste(padded, collapse = ""))
    rows <- read_fields(cleaned, header, at)
    if (!identical(nrow(rows), length(used))) abort_at(path, first, "no table starts here.")
    lines <- lines[used]
  }
  c(stats::setNames(as.list(rows), names(at)), list(line = lines))
}

# NULL unless the lines make a clean table.
read_fields <- function(bytes, header, at) {
  separator <- if (nzchar(header$separator)) header$separator else " "
  if (separator == " ") bytes[grepRaw("\t", bytes, fixed = TRUE, all = TRUE)] <- as.raw(32)
  file <- tempfile()
  on.exit(unlink(file))
  connection <- file(file, "wb")
  writeLines(paste0("V", seq_along(header$names), collapse = separator), connection)
  writeBin(bytes, connection)
  close(connection)
  read <- function() {
    data.table::fread(
      file = file, sep = separator, dec = ".", header = TRUE, skip = 0, select = paste0("V", at),
      colClasses = list(character = paste0("V", at[names(at) %in% text_roles])),
      na.strings = c("", "NA", "#NA", "."), integer64 = "double", data.table = FALSE, nThread = 1,
      showProgress = FALSE, logical01 = FALSE, encoding = "UTF-8"
    )
  }
  # A warning must not end the call, or the next one would have another.
  is_clean <- TRUE
  rows <- tryCatch(error = function(e) NULL, withCallingHandlers(read(), warning = function(w) {
    is_clean <<- FALSE
    invokeRestart("muffleWarning")
  }))
  is_valid <- function(column) !is.character(column) || all(validUTF8(column))
  if (is_clean && all(vapply(rows, is_valid, logical(1)))) rows
}

# The `layout` of the file, and the `pieces` that take(rows, layout, place) makes of its rows.
read_sumstats_file <- function(path, columns, take) {
  next_piece <- open_pieces(path)
  on.exit(next_piece(close = TRUE))
  bytes <- next_piece() %||% abort("'", path, "' is empty.")
  header <- find_header(bytes, path)
  layout <- sumstats_layout(header$names, columns, paste0("'", path, "'"))
  bytes <- bytes[header$bytes + seq_len(length(bytes) - header$bytes)]
  line <- header$line + 1
  pieces <- list()
  while (length(bytes) > 0) {
    rows <- parse_piece(bytes, line, header, layout$at, path)
    place <- function(line) paste0("'", path, "', line ", with_commas(line))
    pieces <- c(pieces, list(take(rows, layout, place)))
    line <- line + length(grepRaw("\n", bytes, fixed = TRUE, all = TRUE))
    bytes <- next_piece()
  }
  list(layout = layout, pieces = pieces)
}

# The same for a data frame.
read_sumstats_frame <- function(frame, columns, take) {
  layout <- sumstats_layout(names(frame), columns, "`file`")
  rows <- stats::setNames(as.list(frame)[layout$at], names(layout$at))
  is_text <- names(rows) %in% text_roles
  # read.table() takes a column of the allele T for logical.
  rows[is_text] <- lapply(rows[is_text], function(values) {
    if (is.logical(values)) c("F", "T")[values + 1] else as.character(values)
  })
  rows$line <- seq_len(nrow(frame))
  list(layout = layout, pieces = list(take(rows, layout, function(row) paste("`file`, row", row))))
}
