# The columns of a table of text, as numbers or categories.

is_missing_text <- function(text) {
  grepl("^(|na|<na>|#?n/a|nan|null|[.])$", text, ignore.case = TRUE, perl = TRUE)
}

# The decimal mark that the `cells` show, or NA. One that could be marking thousands shows nothing.
decimal_mark <- function(cells) {
  shows <- function(mark) {
    marked <- grep(sprintf("^[-+]?[0-9]*[%s][0-9]+([eE][-+]?[0-9]+)?$", mark), cells, value = TRUE)
    !all(is_grouped(marked, mark))
  }
  marks <- Filter(shows, c(".", ","))
  if (length(marks) == 1) marks else NA
}

is_grouped <- function(text, mark) {
  grepl(sprintf("^[-+]?[1-9][0-9]{0,2}([%s][0-9]{3})+$", mark), text, perl = TRUE)
}

# One column's `text` and `numbers`, both NA where it is missing: by default as in PLINK, and
# otherwise where it is empty or in `na`. A column that is mostly text has no `numbers`. In one that
# is not, `problem` describes the first cell that is no number.
parse_column <- function(table, column, name, na = NULL, is_plink = FALSE) {
  text <- table$cells[, column]
  typeset <- grep("\u2212", text, fixed = TRUE, useBytes = TRUE)
  text[typeset] <- gsub("\u2212", "-", text[typeset], fixed = TRUE)
  text[if (is.null(na)) is_missing_text(text) else text %in% c("", na)] <- NA
  fault <- function(row, ...) {
    place <- paste0("'", table$path, "', line ", table$numbers[row], ": ")
    paste0(place, "\"", text[row], "\" in column ", name, ...)
  }
  numbers <- decimal_numbers(text)
  unread <- which(is.na(numbers) & !is.na(text))
  with_comma <- decimal_numbers(sub(",", ".", text[unread], fixed = TRUE))
  commas <- unread[!is.na(with_comma)]
  doubtful <- doubtful_marks(text, commas, table$mark)
  problem <- if (length(doubtful) > 0) {
    fault(doubtful[1], " is ambiguous. Write numbers with a decimal point and no other marks.")
  }
  if (is.null(problem)) {
    numbers[unread] <- with_comma
    unread <- setdiff(unread, commas)
  }
  codes <- decimal_numbers(na %||% missing_code(numbers, table$path, name, is_plink))
  missing <- !is.na(numbers) & numbers %in% codes
  text[missing] <- NA
  numbers[missing] <- NA
  if (is.null(problem) && length(unread) > 0) {
    # Among numbers, <0.1 is a measurement beyond the assay's range. Alone, <50 is a category.
    bare <- if (all(is.na(numbers))) text[unread] else sub("^[<>]=? *", "", text[unread])
    if (length(unread) > sum(!is.na(numbers)) && !all(looks_numeric(bare))) {
      return(list(text = text))
    }
    problem <- fault(unread[1], " is not a plain number. Write NA if it is missing.")
  }
  list(text = text, numbers = numbers, problem = problem)
}

# The cells of `text` whose point or comma may be marking thousands. Those at `commas` are numbers
# if that is a decimal mark, and `mark` is the table's.
doubtful_marks <- function(text, commas, mark) {
  points <- grep(".", text, fixed = TRUE)
  if (identical(mark, ",")) {
    points[is_grouped(text[points], ".") | length(commas) > 0]
  } else if (length(points) > 0 || all(is_grouped(text[commas], ","))) {
    commas
  }
}

# PLINK's -9, unless it is among the other `numbers` and no more frequent than its neighbours.
missing_code <- function(numbers, path, name, is_plink) {
  count <- sum(numbers == -9, na.rm = TRUE)
  others <- numbers[which(numbers != -9)]
  lowest <- min(others, Inf)
  if (count == 0 || lowest > -4.5 || lowest + 9 > (stats::median(others) - lowest) / 2) {
    return(-9)
  }
  distinct <- unique(others)
  neighbours <- utils::head(distinct[order(abs(distinct + 9))], 6)
  remark <- paste0("Column ", name, " of '", path, "' has values near -9, ")
  if (is_plink || count > 3 * max(tabulate(match(others, neighbours))) + 2) {
    warn(remark, "yet -9 itself is read as missing, as in PLINK. read_pheno(na = \"NA\") keeps it.")
    return(-9)
  }
  message(remark, "so -9 is kept. If it means missing, as in PLINK, give `na = c(\"NA\", -9)`.")
  numeric()
}

# Numbers dressed with currency, per cent or grouping marks, which are not to pass as categories.
looks_numeric <- function(text) {
  grepl(
    "^[-+(]?[$\u00a3\u20ac]? ?[-+]?[0-9][0-9.,' \u202f]*[-$\u00a3\u20ac%)]?$", text, perl = TRUE
  )
}

# Text that was meant for numbers. It is marked, so that no fit takes it for categories.
as_unread <- function(text) structure(text, class = c("updasc_unread", "AsIs"))

#' @export
`[.updasc_unread` <- function(x, ...) as_unread(unclass(x)[...])
