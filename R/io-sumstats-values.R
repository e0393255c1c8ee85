# The cells of summary statistics as values. Of a large table, only the rows of use are kept.

missing_cells <- c("", "NA", "#NA", ".")

# As fread() takes them, where NA lets it find numbers. Those stay text if they have decimal commas,
# and p-values do if a double might not hold them.
column_classes <- function(layout, text, width) {
  has_tiny <- grepl("[eE]-0*([3-9]\\d\\d|[1-9]\\d{3})", text, perl = TRUE, useBytes = TRUE)
  is_text <- names(layout$at) %in% text_roles | layout$mark %in% "," |
    names(layout$at) == "p.value" & has_tiny
  classes <- ifelse(seq_len(width) > length(layout$header), "character", "NULL")
  replace(classes, layout$at, ifelse(is_text, "character", NA))
}

# Of a piece of the table: how many `rows` it has, the names of its `tests`, how many rows are of
# `other` tests than the additive one, and a `table` of the rest. That has those whose ID or
# position is among the panel's `variants`, and the strong ones, which are not to vanish unnamed.
rows_of_use <- function(rows, layout, variants) {
  words <- grep("^(.?|[ACGTN]+)$", layout$header, ignore.case = TRUE, value = TRUE, invert = TRUE)
  check_one_header(rows$allele, words, function(row) layout$place(rows$line[row]))
  if (!is.null(rows$info)) rows$variant <- vcf_ids(rows)
  if (!is.null(rows$position)) rows$position <- column_numbers("position", rows, layout)
  if (!is.null(rows$variant) && (is.null(rows$position) || is.null(rows$chromosome))) {
    rows[c("chromosome", "position")] <- sites_in_names(rows$variant)
  }
  tests <- unique(rows$test)
  is_test <- if (is.null(tests)) TRUE else rows$test %in% tests[toupper(tests) %in% additive_tests]
  counts <- list(rows = length(rows$line), other = sum(!is_test), tests = tests)
  rows$is_near <- is_among(rows$position, variants$positions)
  if (!is.null(rows$variant)) {
    rows$is_near <- rows$is_near | data.table::chmatch(rows$variant, variants$ids, 0L) > 0
  }
  if (!is.null(rows$keys)) {
    rows <- take_each(rows, rows$is_near | may_be_strong(rows))
    rows <- c(rows[!names(rows) %in% names(vcf_keys)], vcf_values(rows))
  }
  is_kept <- replace(rows$is_near, strong_rows(rows, layout), TRUE)
  rows <- take_each(rows, which(is_kept & is_test))
  c(counts, list(table = row_values(rows, layout)))
}

# REGENIE adds to the name of a conditional test.
additive_tests <- c("ADD", "ADD-CONDTL")

# The panel has too many `sorted` values to hash them anew for each piece. The first is -Inf.
is_among <- function(values, sorted) {
  !is.na(values) & sorted[findInterval(values, sorted)] == values
}

# Names such as 1:12345:A:G, which a meta-analysis often has in place of positions.
sites_in_names <- function(names) {
  pattern <- "^(?:chr)?([0-9]{1,2}|XY?|Y|MT?)[:_]([0-9]+)(?:[:_].*)?$"
  sited <- grep(pattern, names, ignore.case = TRUE, perl = TRUE)
  part <- function(which) {
    found <- sub(pattern, which, names[sited], ignore.case = TRUE, perl = TRUE)
    replace(rep(NA_character_, length(names)), sited, found)
  }
  list(part("\\1"), as.numeric(part("\\2")))
}

# Those that any column puts near genome-wide significance.
strong_rows <- function(rows, layout) {
  size <- function(role) {
    values <- rows[[role]] %||% numeric()
    as_numbers(if (is.character(values)) sub("^<=? *", "", values) else values, layout$mark)
  }
  effect <- if (is.null(rows$estimate)) log(abs(size("odds.ratio"))) else size("estimate")
  c(
    which(abs(effect / size("std.error")) > 5), which(abs(size("statistic")) > 5),
    which(size("chi.square") > 25), which(size("p.value") < 1e-7), which(abs(size("log10p")) > 7)
  )
}

# The `rows` with numbers, with the alleles of every format in one form, and with `has_failed`. A
# p-value gives way to `minus.log`, minus its logarithm to base 10, and whether that `is_bound`.
row_values <- function(rows, layout) {
  if (is.character(rows$p.value) || is.factor(rows$p.value)) {
    rows$is_bound <- startsWith(as.character(rows$p.value), "<")
    p_text <- rows$p.value <- sub("^<=? *", "", rows$p.value)
  } else {
    p_text <- NULL
  }
  words <- intersect(names(rows), text_roles)
  rows[words] <- lapply(rows[words], function(text) replace(text, text %in% missing_cells, NA))
  numbers <- setdiff(names(rows), c(text_roles, "line", "is_near", "is_bound"))
  rows[numbers] <- lapply(numbers, column_numbers, rows, layout)
  # Logarithms under 1 would pass for p-values, and overrule the effects.
  large <- which(rows$p.value > 1.01)
  if (length(large) > max(2, 0.01 * length(rows$line))) {
    abort(
      layout$place(rows$line[large[1]]), ": this p-value and many more are over 1. If they are ",
      "logarithms, name their column as `log10p` in `columns`."
    )
  }
  if (!is.null(rows$p.value)) rows$minus.log <- minus_logs(rows$p.value, p_text)
  if (!is.null(rows$status)) {
    rows$has_failed <- grepl(layout$failed, rows$status, ignore.case = TRUE, perl = TRUE)
  }
  rows <- standard_alleles(rows, layout)
  list2DF(rows[!names(rows) %in% c("p.value", "status", "test", "info", "keys", "trait", "line")])
}

# The `text` of a p-value holds what a double cannot.
minus_logs <- function(p, text) {
  logs <- -log10(replace(p, p < 0 | p > 1, NA))
  tiny <- which(logs > 300 & grepl("[eE]", text))
  mantissas <- as.numeric(chartr(",", ".", sub("[eE].*", "", text[tiny])))
  replace(logs, tiny, -log10(abs(mantissas)) - as.numeric(sub(".*[eE]", "", text[tiny])))
}

standard_alleles <- function(rows, layout) {
  if (identical(plain_names(layout$header[layout$at[["allele"]]]), "VARIANT")) {
    rows$reference <- rows$other.allele <- sub(".*:([^:]*):[^:]*$", "\\1", rows$allele)
    rows$allele <- sub(".*:", "", rows$allele)
  }
  if (!is.null(rows$minor.allele) && !is.null(rows$frequency)) {
    is_major <- which(toupper(rows$minor.allele) != toupper(rows$allele))
    rows$frequency[is_major] <- 1 - rows$frequency[is_major]
  }
  if (is.null(rows$other.allele) && !is.null(rows$alternative) && !is.null(rows$reference)) {
    rows$other.allele <- ifelse(rows$allele == rows$reference, rows$alternative, rows$reference)
  }
  # GWAS-SSF says whether the reference is the effect allele or the other one.
  if (any(rows$reference %in% c("EA", "OA"))) {
    rows$reference <- ifelse(rows$reference == "EA", rows$allele, rows$other.allele)
  }
  rows
}

# The values of a GWAS-VCF are in the trait's column, in the order of each row's keys.
vcf_keys <- list(
  estimate = "ES", std.error = "SE", log10p = "LP", frequency = "AF", n = c("SS", "NS"),
  cases = "NC", statistic = "EZ"
)

# work(trait, keys) for each set of `rows` with the same keys.
by_vcf_keys <- function(rows, work) {
  keys <- unique(rows$keys)
  lapply(split(seq_along(rows$keys), match(rows$keys, keys)), function(own) {
    work(own, strsplit(toupper(rows$keys[own[1]]), ":", fixed = TRUE)[[1]])
  })
}

# To split every row would take longer than all the rest.
may_be_strong <- function(rows) {
  strong <- by_vcf_keys(rows, function(own, keys) {
    pattern <- sprintf("^(?:[^:]*:){%d}(?![0-6](?:[.][0-9]*)?(?::|$))", match("LP", keys) - 1)
    if ("LP" %in% keys) own[grepl(pattern, rows$trait[own], perl = TRUE)] else own
  })
  seq_along(rows$keys) %in% unlist(strong, use.names = FALSE)
}

vcf_values <- function(rows) {
  text <- lapply(vcf_keys, function(key) rep(NA_character_, length(rows$line)))
  by_vcf_keys(rows, function(own, keys) {
    parts <- data.table::tstrsplit(rows$trait[own], ":", fixed = TRUE)
    for (role in names(vcf_keys)) {
      at <- which(keys[seq_along(parts)] %in% vcf_keys[[role]])[1]
      if (!is.na(at)) text[[role]][own] <<- parts[[at]]
    }
  })
  text
}

vcf_ids <- function(rows) {
  named <- grep("(^|;)RSID=", rows$info, perl = TRUE)
  replace(rows$variant, named, sub("^(.*;)?RSID=([^;]*).*", "\\2", rows$info[named], perl = TRUE))
}

# NA where `values` are not numbers. Thousands may be marked only in a count, and by the sign that
# is not the decimal `mark`.
as_numbers <- function(values, mark, is_count = FALSE) {
  if (is.numeric(values)) {
    return(as.double(unclass_numbers(values, "file")))
  }
  text <- gsub("\u2212", "-", as.character(values), fixed = TRUE)
  grouping <- if (mark %in% ",") "." else ","
  marked <- grep(grouping, text, fixed = TRUE)
  grouped <- marked[is_grouped(text[marked], grouping)]
  text[grouped] <- if (is_count) gsub(grouping, "", text[grouped], fixed = TRUE) else NA
  numbers <- decimal_numbers(if (mark %in% ",") sub(",", ".", text, fixed = TRUE) else text)
  infinite <- which(is.na(numbers))
  infinite <- infinite[grepl("^[-+]?inf(inity)?$", text[infinite], ignore.case = TRUE)]
  replace(numbers, infinite, as.numeric(text[infinite]))
}

column_numbers <- function(role, rows, layout) {
  numbers <- as_numbers(rows[[role]], layout$mark, role %in% count_roles)
  unread <- if (!is.numeric(rows[[role]])) which(is.na(numbers) & !is.na(rows[[role]]))
  text <- as.character(rows[[role]][unread])
  # A spreadsheet's errors start with #.
  odd <- which(!is_missing_text(text) & !grepl("^(#|[-+]nan$)", text, ignore.case = TRUE))[1]
  if (!is.na(odd)) {
    name <- if (role %in% names(layout$at)) layout$header[layout$at[role]] else vcf_keys[[role]][1]
    abort(
      layout$place(rows$line[unread[odd]]), ": \"", text[odd], "\" in column ", name,
      " is not a plain number. Write NA if it is missing."
    )
  }
  numbers
}
