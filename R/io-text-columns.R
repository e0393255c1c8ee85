# The columns of a table of text, as numbers or categories.

is_missing_text <- function(text) {
  grepl("^(|na|#?n/a|nan|null|[.]|-9)$", text, ignore.case = TRUE, perl = TRUE)
}

# One column's `text` and `numbers`, both NA where it is missing: by default as in PLINK, and
# otherwise where it is empty or in `na`. A column that is mostly text has no `numbers`. In one that
# is not, `problem` describes the first cell that is no number.
parse_column <- function(table, column, name, na = NULL) {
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
  problem <- NULL
  if (length(commas) > 0) {
    if (all(grepl("^[-+]?[1-9][0-9]{0,2},[0-9]{3}$", text[commas])) ||
      any(grepl(".", text, fixed = TRUE))) {
      problem <- fault(
        commas[1], " is ambiguous. Write numbers with a decimal point and no commas."
      )
    } else {
      numbers[unread] <- with_comma
      unread <- setdiff(unread, commas)
    }
  }
  if (is.null(problem) && length(unread) > 0) {
    # Among numbers, <0.1 is a measurement beyond the assay's range. Alone, <50 is a category.
    bare <- if (all(is.na(numbers))) text[unread] else sub("^[<>]=? *", "", text[unread])
    if (length(unread) > sum(!is.na(numbers)) && !all(looks_numeric(bare))) {
      return(list(text = text))
    }
    problem <- fault(unread[1], " is not a plain number. Write NA if it is missing.")
  }
  missing <- !is.na(numbers) & numbers %in% if (is.null(na)) -9 else decimal_numbers(na)
  list(
    text = replace(text, missing, NA), numbers = replace(numbers, missing, NA), problem = problem
  )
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
