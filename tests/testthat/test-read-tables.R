# The reader that phenotypes, statistics and lists of variants share.

set.seed(1)
cells <- data.frame(
  id = sprintf("%05d", 1:6000), value = as.character(round(rnorm(6000), 5)), allele = c("T", "NA"),
  name = c("M\u00fcller", "Mu\u00f1oz", "x")
)
lines <- c("id value allele name", do.call(paste, cells))
headed <- function(top) pheno_layout(top, match("id", top$cells[, 1]))

test_that("a table is the same in small pieces, which scan() splits, as in one that fread() does", {
  for (save in ways_to_save) {
    save(c(lines[1:4000], lines[1], lines[-(1:4000)]), path <- withr::local_tempfile())
    read <- lapply(c(2^14, 2^20), function(size) quietly(read_table(path, 2, headed, size = size)))
    for (own in read) {
      found <- do.call(Map, c(c, lapply(own$pieces, `[[`, "cells")))
      expect_identical(found, unname(as.list(cells)))
    }
    numbers <- lapply(read, function(own) unlist(lapply(own$pieces, `[[`, "numbers")))
    expect_equal(numbers[[1]], numbers[[2]])
  }
  expect_gt(length(read[[1]]$pieces), 5)
  layout <- list(separator = "", usual = 4, most = 4)
  expect_false(is.null(split_alike(find_rows(paste0(lines, "\n", collapse = ""), NULL, 0), layout)))
})

test_that("a fault deep in a large file is named with its line", {
  read <- function(line) read_table(text_file("", replace(lines, 5000, line)), 2, headed)
  expect_error(read("a b c"), "line 5001: it has 3 fields where 4")
  expect_error(read("a b c d e"), "line 5001: it has 5 fields where 4")
  expect_error(read("a b c \"d"), "line 5001: a quote is not closed")
  commas <- replace(chartr(" ", ",", lines), 2:3, c("a,b,c,\"two\nlines\"", "a,b,c,\"5\"\" tall\""))
  table <- read_cells(text_file(commas), 2, headed)
  expect_equal(table$cells[1:2, 4], c("two lines", "5\" tall"))
  expect_equal(table$numbers[1:3], c(2, 4, 5))
})

test_that("quotes within cells are read as write.table() and write.csv() leave them", {
  notes <- replace(cells, "name", list(c("5'11\"", "\"M\u00fcller\", she said", "x")))
  path <- withr::local_tempfile()
  for (separator in c(" ", "\t", ",")) {
    write.table(notes, path, sep = separator, row.names = FALSE, fileEncoding = "UTF-8")
    expect_equal(read_cells(path, 2, headed)$cells, notes, ignore_attr = TRUE)
  }
  write.csv(notes <- replace(cells, "name", "C:\\data\\"), path, row.names = FALSE)
  expect_equal(read_cells(path, 2, headed)$cells, notes, ignore_attr = TRUE)
})

test_that("a compressed file is read whole, or is refused", {
  g <- as_genotypes(matrix(1, 200, dimnames = list(cells$id[1:200], NULL)))
  read <- function(bytes) {
    writeBin(bytes, path <- withr::local_tempfile())
    quietly(read_pheno(path, g))$value
  }
  packed <- function(lines, open) {
    connection <- open(path <- withr::local_tempfile(), "wb")
    writeLines(lines, connection, useBytes = TRUE)
    close(connection)
    readBin(path, "raw", 1e6)
  }
  for (open in c(gzfile, bzfile, xzfile)) {
    first <- packed(lines[1:101], open)
    bytes <- c(first, packed(lines[c(1, 102:201)], open))
    expect_equal(read(bytes), as.numeric(cells$value[1:200]))
    for (size in c(20, round(1:7 / 8 * length(bytes)), length(bytes) - c(1, 4, 8, 20))) {
      expect_error(read(bytes[seq_len(size)]), "cut short")
    }
    expect_error(read(replace(bytes, length(first) + 200, !bytes[length(first) + 200])), "damaged")
  }
  # bgzip marks each stream in its header, and may be stopped between two.
  blocked <- function(lines) {
    bytes <- packed(lines, gzfile)
    c(bytes[1:3], as.raw(4), bytes[5:10], as.raw(c(6, 0, 66, 67, 2, 0, 0, 0)), bytes[-(1:10)])
  }
  expect_length(read(c(blocked(lines[1:201]), blocked(character()))), 200)
  expect_error(read(blocked(lines[1:101])), "cut short")
})
