# Summary statistics in a file or a data frame. Each gives their `layout`, and the `pieces` that
# take(rows, layout) makes of the rows, which have a column for each role and their `line`.

read_sumstats_file <- function(path, columns, take) {
  find_layout <- function(top) {
    # A comment sign before the names is no column.
    headers <- lapply(seq_len(min(nrow(top$cells), 200)), function(row) {
      names <- header_of(top, row)
      if (top$counts[row] > top$usual && names[1] == "#") names[-1] else names
    })
    row <- find_header(headers, top$usual)
    cells <- as.data.frame(top$cells[-seq_len(row), , drop = FALSE])
    layout <- sumstats_layout(headers[[row]], cells, columns, paste0("'", path, "'"))
    c(layout, list(
      above = row, width = length(layout$header), most = length(layout$header), na = missing_cells,
      classes = function(text) column_classes(layout, text, top$usual),
      place = function(line) paste0("'", path, "', line ", with_commas(line))
    ))
  }
  read_table(path, 3, find_layout, function(table, layout) {
    table <- check_width(table, layout)
    rows <- stats::setNames(table$cells[layout$at], names(layout$at))
    take(c(rows, list(line = table$numbers)), layout)
  })
}

read_sumstats_frame <- function(frame, columns, take) {
  layout <- sumstats_layout(names(frame), utils::head(frame, 1000), columns, "`file`")
  layout$place <- function(row) paste("`file`, row", row)
  rows <- stats::setNames(as.list(frame)[layout$at], names(layout$at))
  # read.table() takes a column of the allele T for logical.
  alleles <- names(rows) %in% allele_roles & vapply(rows, is.logical, logical(1))
  rows[alleles] <- lapply(rows[alleles], function(values) c("F", "T")[values + 1])
  rows[names(rows) %in% text_roles] <- lapply(rows[names(rows) %in% text_roles], as.character)
  list(layout = layout, pieces = list(take(c(rows, list(line = seq_len(nrow(frame)))), layout)))
}
