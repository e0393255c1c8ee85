# Tables in text files, as people and spreadsheets save them.

check_text_file <- function(path) {
  if (!file.exists(path) || dir.exists(path)) abort("There is no file '", path, "'.")
  if (file.access(path, 4) != 0) abort("'", path, "' cannot be read: permission denied.")
}

decode_text <- function(path) {
  check_text_file(path)
  bytes <- read_bytes(path)
  encoding <- wide_encoding(bytes)
  if (!is.null(encoding)) {
    text <- tryCatch(iconv(list(bytes), encoding, "UTF-8"), error = function(e) NA)
  } else {
    text <- if (any(bytes == as.raw(0))) NA else rawToChar(bytes)
    if (!is.na(text) && !validUTF8(text)) {
      message(
        "'", path, "' is not UTF-8, and is read as Latin-1. If it is neither, save it as UTF-8."
      )
      western <- iconv(text, "CP1252", "UTF-8")
      text <- if (is.na(western)) iconv(text, "latin1", "UTF-8") else western
    }
  }
  if (is.na(text)) abort("'", path, "' is not a text file. Save it as plain text or CSV.")
  Encoding(text) <- "UTF-8"
  text
}

# gzfile() reads plain files as well as compressed ones.
read_bytes <- function(path) {
  connection <- gzfile(path, "rb")
  on.exit(close(connection))
  pieces <- list(raw())
  damaged <- function(condition) abort("'", path, "' is damaged: ", conditionMessage(condition))
  repeat {
    piece <- tryCatch(readBin(connection, "raw", 2^22), warning = damaged, error = damaged)
    if (length(piece) == 0) break
    pieces[[length(pieces) + 1]] <- piece
  }
  unlist(pieces)
}

# From the byte-order mark, or else from the zero bytes beside the first ASCII characters.
wide_encoding <- function(bytes) {
  signs <- c(
    "UTF-32LE" = "^(fffe|..00)0000", "UTF-32BE" = "^0000(feff|00..)",
    "UTF-16LE" = "^(fffe|..00..00)", "UTF-16BE" = "^(feff|00..00..)"
  )
  start <- paste(utils::head(bytes, 4), collapse = "")
  found <- names(which(vapply(signs, grepl, logical(1), start)))
  if (length(found) > 0) found[1]
}

# The lines that hold anything, and their numbers in the file.
read_lines <- function(path) {
  connection <- rawConnection(charToRaw(decode_text(path)))
  on.exit(close(connection))
  lines <- readLines(connection, warn = FALSE, encoding = "UTF-8")
  lines <- gsub("[\ufeff\u200b\u001a]", "", gsub("\u00a0", " ", lines, fixed = TRUE), perl = TRUE)
  numbers <- grep("[^[:space:],;\"]", lines, perl = TRUE)
  if (length(numbers) == 0) abort("'", path, "' is empty.")
  list(lines = lines[numbers], numbers = numbers)
}

# Joins the lines of a quoted cell that has line breaks. Where no cell starts with a quote, quotes
# are ordinary characters, as they are to PLINK.
resolve_quotes <- function(text, path) {
  quoted <- grep("\"", text$lines, fixed = TRUE)
  text$quote <- if (any(grepl("(^|[[:space:],;])\"", text$lines[quoted]))) "\"" else ""
  odd <- quoted[nchar(gsub("[^\"]", "", text$lines[quoted])) %% 2 == 1 & nzchar(text$quote)]
  opens <- odd[seq_along(odd) %% 2 == 1]
  closes <- odd[seq_along(odd) %% 2 == 0][seq_along(opens)]
  sound <- grepl("(^|[\t,;])\"([^\"]|\"\")*$", text$lines[opens]) &
    grepl("^([^\"]|\"\")*\"($|[\t,;])", text$lines[closes])
  if (!all(sound)) abort_at(path, text$numbers[opens[!sound][1]], "a quote is not closed.")
  if (length(opens) > 0) {
    spans <- Map(seq, opens, closes)
    text$lines[opens] <- vapply(spans, function(span) paste(text$lines[span], collapse = " "), "")
    joined <- setdiff(unlist(spans), opens)
    text[c("lines", "numbers")] <- list(text$lines[-joined], text$numbers[-joined])
  }
  text
}

with_lines <- function(lines, read, quote, ...) {
  connection <- textConnection(lines, encoding = "UTF-8")
  on.exit(close(connection))
  read(connection, ..., quote = quote, comment.char = "", blank.lines.skip = FALSE)
}

count_fields <- function(lines, separator, quote) {
  # Under the wrong separator a quote may run to the end of the file.
  counts <- tryCatch(
    with_lines(lines, utils::count.fields, quote, sep = separator),
    error = function(e) NA_integer_
  )
  counts[seq_along(lines)]
}

most_common <- function(counts) which.max(tabulate(counts))

# The separator that splits the most lines into equal numbers of fields; "" is any white space.
find_separator <- function(lines, fewest, quote) {
  sample <- utils::head(lines, 1000)
  separators <- c("\t", ";", ",", "")
  counts <- lapply(separators, count_fields, lines = sample, quote = quote)
  widths <- vapply(counts, function(found) most_common(found[found >= fewest]), numeric(1))
  agreeing <- mapply(
    function(found, width) sum(found == width & width >= fewest, na.rm = TRUE), counts, widths
  )
  # Tabs mixed with spaces: white space splits just as evenly, and further.
  # Tabs that give a .fam or .bim file its six fields are trusted.
  complete <- fewest > 2 && widths[1] >= 6
  if (agreeing[4] == agreeing[1] && widths[4] > widths[1] && !complete) agreeing[1] <- -1
  if (max(agreeing) <= 0) "" else separators[which.max(agreeing)]
}

# A table's `cells` as text, padded to one width, with each row's `counts` and line `numbers`.
read_cells <- function(path, fewest = 2) {
  clean <- read_clean_table(path, fewest)
  if (!is.null(clean)) {
    rows <- seq_along(clean[[1]])
    return(list(
      cells = do.call(cbind, clean), counts = rep(length(clean), length(rows)), numbers = rows,
      path = path
    ))
  }
  text <- resolve_quotes(read_lines(path), path)
  lines <- text$lines
  separator <- find_separator(lines, fewest, text$quote)
  counts <- count_fields(lines, separator, text$quote)
  if (anyNA(counts)) abort_at(path, text$numbers[is.na(counts)][1], "a quote is not closed.")
  if (as.double(max(counts)) * length(lines) > 20 * sum(counts) + 1e6) {
    abort_at(path, text$numbers[which.max(counts)], "it has far more fields than the other lines.")
  }
  columns <- with_lines(
    lines, scan, text$quote,
    what = rep(list(""), max(counts)), sep = separator, fill = TRUE, strip.white = TRUE,
    multi.line = FALSE, na.strings = character(), quiet = TRUE, encoding = "UTF-8"
  )
  list(cells = do.call(cbind, columns), counts = counts, numbers = text$numbers, path = path)
}

abort_at <- function(path, line, ...) abort("'", path, "', line ", line, ": ", ...)

table_rows <- function(table, rows) {
  table$cells <- table$cells[rows, , drop = FALSE]
  table$counts <- table$counts[rows]
  table$numbers <- table$numbers[rows]
  table
}

skip_rows <- function(table, count) {
  if (count == length(table$numbers)) abort("'", table$path, "' has no rows of data.")
  if (count == 0) table else table_rows(table, -seq_len(count))
}

# Empty fields beyond `width` are what a spreadsheet leaves, and are dropped.
check_width <- function(table, width) {
  beyond <- table$cells[, -seq_len(width), drop = FALSE]
  ragged <- which(table$counts < width | rowSums(beyond != "") > 0)[1]
  if (!is.na(ragged)) {
    abort_at(
      table$path, table$numbers[ragged], "it has ", count_of(table$counts[ragged], "field"),
      " where ", width, " are expected."
    )
  }
  table$cells <- table$cells[, seq_len(width), drop = FALSE]
  table
}
