#' Read phenotypes or covariates
#'
#' Reads a table of phenotypes or covariates, and joins it to genotypes by sample ID.
#'
#' The file may be separated by tabs, spaces, commas or semicolons, and be in UTF-8, UTF-16 or
#' Latin-1, or gzipped. Empty rows and title lines are skipped. A header is optional. The tables of
#' PLINK, BOLT-LMM and REGENIE, a .fam file and an Oxford .sample file are read as they come;
#' GEMMA's have no IDs, and need `id = FALSE`.
#'
#' @section The IDs:
#' Without `id`, the columns named `FID` and `IID` are the IDs (a leading `#` is allowed, and `IID`
#' may stand alone). If there are none, every column and pair of neighbouring columns is tried, and
#' the one that matches the most samples is taken. A message says which. If two would join the rows
#' differently, or only a column of row numbers matches, that is an error. IDs are compared as text,
#' so leading zeros count. Where a .psam file has several samples of one individual, a column named
#' `SID` tells them apart; without one they share the individual's row.
#'
#' Keep `FID` and `IID` in what you give to [updasc()] as `y`, `weights`, `offset` or `covariates`,
#' as in `pheno[c("IID", "age")]`, and it checks that the rows still line up with the genotypes.
#'
#' @section The values:
#' A column of words becomes a factor; if it has a case and a control, the control comes first.
#' Case-control columns coded 1/2 are left as they are: `family = "binomial"` takes the larger value
#' as the case. A column of 0, 1 and 2 gets a message, since PLINK would read its zeros as missing.
#' A column of numbers with cells that are not, such as `<0.1`, stays text with a warning, and no
#' fit accepts it.
#'
#' @param file The path of the table. If it is left out, the .psam or .fam file of `g` is read.
#' @param g Genotypes from [read_plink()] or [plink_qc()].
#' @param id The name or number of the column of sample IDs, or two for the family and the sample.
#'   `FALSE` says that there are none, and that the rows are those of the .fam file, in its order.
#' @param columns The names or numbers of the columns to read. The default is all.
#' @param na The cells that are missing, besides empty ones. The default is `NA`, `N/A`, `NaN`,
#'   `NULL`, `.` and, as in PLINK, `-9` and the category `NONE`. `na = "NA"` keeps a measured -9.
#' @return A data frame with one row for each sample of `g`, in its order: `FID`, `IID` and the
#'   file's other columns, named `PHENO1`, `PHENO2`, ... if it has no header. A sample that the file
#'   lacks has `NA`, and [updasc()] drops it with a message.
#' @examples
#' g <- read_plink(system.file("extdata", "example.bed", package = "updasc"))
#' pheno <- read_pheno(system.file("extdata", "example.pheno", package = "updasc"), g)
#' head(pheno)
#' fit <- updasc(g, pheno[c("IID", "trait")], covariates = pheno[c("IID", "age", "site")])
#' summary(fit, s = "lambda.refit")
#' @export
read_pheno <- function(file, g, id = NULL, columns = NULL, na = NULL) {
  g <- check_genotypes(g, "g")
  if (missing(file)) file <- sample_file(g) %||% abort("`file` is missing, and `g` has no files.")
  path <- check_string(file, "file")
  if (!is.null(na) && (!is.atomic(na) || is.object(na))) abort("`na` must be text or numbers.")
  if (!is.null(na)) na <- replace(as.character(na), is.na(na), "NA")
  table <- read_cells(path)
  table <- if (isFALSE(id)) split_by_count(table, g$samples) else split_header(table, g$samples, id)
  join <- if (isFALSE(id)) list(rows = g$rows) else join_samples(table, g, id)

  unused <- c(join$columns, which(id_label(table$header) == "SID"), row_number_columns(table))
  offered <- setdiff(seq_len(ncol(table$cells)), unused)
  if (length(offered) == 0) abort("'", path, "' has no columns besides the sample IDs.")
  names <- replace(table$header %||% character(ncol(table$cells)), unused, "")
  unnamed <- offered[!nzchar(names[offered])]
  names[unnamed] <- paste0("PHENO", match(unnamed, offered) - isTRUE(table$is_fam) * 3)
  names[offered] <- make.unique(c("FID", "IID", names[offered]))[-(1:2)]
  if (!is.null(columns)) {
    if (is.character(columns)) columns <- setdiff(columns, c(table$header[unused], "FID", "IID"))
    offered <- intersect(resolve_index(columns, length(names), names, "`columns`"), offered)
  }
  values <- lapply(offered, function(column) {
    pheno_column(table, column, names[column], na, join$rows)
  })
  list2DF(c(g$samples[g$rows, c("FID", "IID")], stats::setNames(values, names[offered])))
}

pheno_column <- function(table, column, name, na, rows) {
  parsed <- parse_column(table, column, paste0("\"", name, "\""), na)
  remark <- function(...) paste0("Column \"", name, "\" of '", table$path, "' holds ", ...)
  if (is.null(parsed$numbers) || column %in% table$categorical) {
    return(as_categories(parsed$text, rows, is.null(na), remark))
  }
  if (!is.null(parsed$problem)) {
    warn(parsed$problem, " The column is left as text.")
    return(as_unread(parsed$text[rows]))
  }
  distinct <- unique(parsed$numbers[!is.na(parsed$numbers)])
  if (setequal(distinct, 0:2)) {
    message(remark("0, 1 and 2. If 0 means missing, as in PLINK, set it to NA."))
  }
  if (is.null(na) && any(distinct <= -8) && -9 %in% decimal_numbers(table$cells[, column])) {
    warn(remark(
      "values near -9, yet -9 itself is read as missing, as in PLINK. `na = \"NA\"` keeps it."
    ))
  }
  parsed$numbers[rows]
}

as_categories <- function(text, rows, none_is_missing, remark) {
  if (none_is_missing && "NONE" %in% text) {
    message(remark("\"NONE\", which is missing, as in PLINK 2. `na = \"NA\"` keeps it."))
    text[text %in% "NONE"] <- NA
  }
  distinct <- unique(text[!is.na(text)])
  folded <- tolower(distinct)
  alike <- distinct[folded %in% folded[duplicated(folded)]]
  if (length(alike) > 0) message(remark(quoted(alike), ", which are kept as different levels."))
  values <- factor(text[rows])
  if (control_comes_last(levels(values))) factor(values, rev(levels(values))) else values
}

id_label <- function(text) toupper(sub("^# *", "", text))

# Removes what stands above the data, and keeps the `header` if there is one.
split_header <- function(table, samples, id) {
  top <- utils::head(table$cells, 50)
  if (ncol(top) == 1) abort_without_ids(table, samples, "It has one column.")
  filled <- rowSums(top != "")
  marks <- if (is.character(id)) id_label(id) else "IID"
  header <- which(rowSums(array(id_label(top) %in% marks, dim(top))) > 0 & filled > 1)[1]
  width <- most_common(table$counts)
  if (is.na(header)) {
    known <- rowSums(top %in% samples$IID & col(top) <= min(2, width)) > 0
    counts <- utils::head(table$counts, 50)
    # write.csv() gives row names an empty heading, and write.table() none.
    heads_row_names <- counts == width & top[, 1] == "" & filled == width - 1 |
      counts == width - 1 & c(top[-1, 1], "") == "1" & filled > 1
    titles <- sum(cumprod(!known & !heads_row_names & (filled == 1 | counts != width)))
    first <- min(titles + 1, nrow(top))
    header <- if (!known[first] && is_worded(top[first, seq_len(counts[first])])) first else NA
  }
  above <- if (is.na(header)) titles else header - 1
  if (above > 0) message("Skipping ", count_of(above, "line"), " at the top of '", table$path, "'.")
  if (!is.na(header)) {
    return(take_header(skip_rows(table, above)))
  }
  table <- skip_rows(table, above)
  table <- check_width(table, min(width, max(which(colSums(table$cells != "") > 0), 1)))
  if (grepl("[.]fam([.]gz)?$", table$path) && ncol(table$cells) >= 6) {
    table$header <- c("FID", "IID", "father", "mother", "sex", character(ncol(table$cells) - 5))
    table[c("is_fam", "categorical")] <- list(TRUE, 3:4)
  }
  table
}

# Without a sample's ID, a row of words is a header, and a row with numbers is someone else's.
is_worded <- function(row) {
  all(is.na(decimal_numbers(chartr(",", ".", row[-1])))) && !is_missing_text(row[length(row)])
}

# The first row becomes the `header`.
take_header <- function(table) {
  header <- table$cells[1, seq_len(max(which(table$cells[1, ] != ""), 1))]
  table <- skip_rows(table, 1)
  if (all(table$counts == length(header) + 1) && all(table$cells[, length(header) + 1] != "") &&
    counts_rows(table$cells[, 1])) {
    header <- c("", header)
  }
  table <- check_width(table, length(header))
  table$header <- header
  # An Oxford .sample file gives each column's type on its second line; D is a category.
  types <- table$cells[1, ]
  if (header[1] %in% c("ID_1", "ID") && types[1] == "0" &&
    all(types %in% c(0, "B", "C", "D", "P"))) {
    table <- skip_rows(table, 1)
    table$categorical <- which(types == "D")
    if (identical(header[1:2], c("ID_1", "ID_2"))) table$header[1:2] <- c("FID", "IID")
  }
  table
}

# For a table with a row for each line of the .fam file, and perhaps a header.
split_by_count <- function(table, samples) {
  first <- table$cells[1, seq_len(table$counts[1])]
  rows <- nrow(table$cells)
  worded <- is_worded(c("", first))
  if (rows == nrow(samples) + 1 && worded) {
    return(take_header(table))
  }
  numbers_below <- rows > 1 && !anyNA(decimal_numbers(table$cells[2, seq_along(first)]))
  if (rows != nrow(samples) || worded && numbers_below) {
    abort(
      "'", table$path, "' has ", count_of(rows - worded, "row"),
      ", but with `id = FALSE` it needs ",
      "one for each of the .fam file's ", count_of(nrow(samples), "sample"), "."
    )
  }
  check_width(table, max(which(colSums(table$cells != "") > 0), 1))
}
