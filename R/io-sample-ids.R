# Joining a table to genotypes by sample ID, and checking that it stays joined.

# The `columns` that hold the IDs, the table's `rows` for the samples of `g`, and the rows that are
# `unnamed`.
join_samples <- function(table, g, id) {
  reading <- if (is.null(id)) find_ids(table, g$samples) else given_ids(table, g$samples, id)
  source <- match("SID", id_label(table$header))
  if (!is.na(source) && !is.null(g$samples$SID) && !"name" %in% reading$fields) {
    reading$keys <- replace(
      paste(reading$keys, table$cells[, source], sep = "\t"), is.na(reading$keys), NA
    )
    reading$known <- paste(reading$known, g$samples$SID, sep = "\t")
  }
  keys <- reading$keys
  # A name with a digit may be the ID of someone without genotypes.
  words <- grep("^[^0-9]+$", table$header, value = TRUE)
  check_one_header(
    table$cells[, reading$columns[1]], setdiff(words, c(g$samples$FID, g$samples$IID)),
    function(row) paste0("'", table$path, "', line ", table$numbers[row])
  )
  if (anyNA(keys)) {
    message("Skipping ", count_of(sum(is.na(keys)), "row"), " of '", table$path, "' with no ID.")
  }
  check_unique_samples(table, keys)
  wanted <- reading$known[g$rows]
  rows <- match(wanted, keys)
  check_mangled_ids(table, replace(keys, keys %in% reading$known, NA), wanted[is.na(rows)])
  if (all(is.na(rows))) {
    abort_without_ids(table, g$samples, paste0(
      "Its first ID is ", show_key(keys[1]), ", and theirs is ", show_key(wanted[1]), "."
    ))
  }
  if (is.null(id) || anyNA(rows)) {
    message(
      "Joining '", table$path, "' on ", describe_reading(reading, table), ": ",
      with_commas(sum(!is.na(rows))), " of ", count_of(length(rows), "sample"), " match.",
      if (anyNA(rows)) {
        paste0(
          " It lacks ", count_of(sum(is.na(rows)), "sample"),
          ", whose values are NA. A fit will drop them."
        )
      }
    )
  }
  list(columns = c(reading$columns, reading$ignored), rows = rows, unnamed = which(is.na(keys)))
}

show_key <- function(key) paste0("\"", chartr("\t", " ", key), "\"")

abort_without_ids <- function(table, samples, ...) {
  abort(
    "No sample in '", table$path, "' matches the genotypes. ", ...,
    if (length(table$numbers) %in% (nrow(samples) + 0:1)) {
      " If it has no IDs, as GEMMA's tables, and its rows are in .fam order, give `id = FALSE`."
    }
  )
}

# One way to take `columns` as the .fam file's `fields`: the table's `keys`, NA where a row has no
# ID, the samples' `known` ones, the row of each sample, and how many have one.
new_reading <- function(table, samples, columns, fields) {
  pasted <- function(parts) do.call(paste, c(unname(parts), sep = "\t"))
  keys <- pasted(lapply(columns, function(column) table$cells[, column]))
  known <- pasted(samples[fields])
  keys[table$cells[, columns[length(columns)]] %in% c("", "NA") & !keys %in% known] <- NA
  rows <- match(without_leading_zeros(known), without_leading_zeros(keys))
  list(
    columns = columns, fields = fields, keys = keys, known = known, rows = rows,
    matched = sum(!is.na(rows))
  )
}

describe_reading <- function(reading, table) {
  names <- table$header[reading$columns] %||% ""
  labels <- ifelse(nzchar(names) & reading$columns > 0, paste0("\"", names, "\""), reading$columns)
  paste0(
    if (length(labels) > 1) "columns " else "column ", paste(labels, collapse = " and "),
    if (identical(reading$fields, "FID")) " (the family IDs)",
    if (!is.null(reading$ignored)) " alone, as no family ID agrees"
  )
}

without_leading_zeros <- function(keys) gsub("(^|\t)0+([0-9])", "\\1\\2", keys, perl = TRUE)

# The fields of the .fam file that tell its individuals apart on their own.
single_fields <- function(samples) {
  c(
    if (!needs_family_ids(samples)) "IID", if (!anyDuplicated(samples$FID)) "FID",
    if (!identical(samples$name, samples$IID)) "name"
  )
}

most_matching <- function(readings) {
  readings[[which.max(vapply(readings, `[[`, numeric(1), "matched"))]]
}

given_ids <- function(table, samples, id) {
  if (!length(id) %in% 1:2 || !is.character(id) && !(is.numeric(id) && all(id > 0, na.rm = TRUE))) {
    abort("`id` must be the names or numbers of one or two columns, or FALSE.")
  }
  if (is.character(id)) id <- sub("^#", "", id)
  columns <- resolve_index(id, ncol(table$cells), sub("^#", "", table$header), "`id`")
  if (length(columns) == 2) {
    return(new_reading(table, samples, columns, c("FID", "IID")))
  }
  single_reading(table, samples, columns)
}

single_reading <- function(table, samples, column) {
  readings <- lapply(single_fields(samples), function(field) {
    new_reading(table, samples, column, field)
  })
  found <- Find(function(reading) reading$matched > 0, readings)
  if (is.null(found) && needs_family_ids(samples)) {
    abort(
      "'", table$path, "' has no FID column, but the genotypes' IIDs are not unique without one."
    )
  }
  found %||% readings[[1]]
}

find_ids <- function(table, samples) {
  named <- match(c("FID", "IID"), id_label(table$header))
  if (is.na(named[2])) {
    return(weigh_readings(table, samples))
  }
  if (is.na(named[1])) {
    return(single_reading(table, samples, named[2]))
  }
  both <- new_reading(table, samples, named, c("FID", "IID"))
  if (both$matched > 0 || needs_family_ids(samples)) {
    return(both)
  }
  c(new_reading(table, samples, named[2], "IID"), list(ignored = named[1]))
}

counts_rows <- function(text) {
  text[1] %in% 0:1 && identical(text, as.character(seq_along(text) - 1L + as.integer(text[1])))
}

# As write.csv() and pandas leave them.
row_number_columns <- function(table) {
  unnamed <- which(table$header %in% c("", "X", "...1", "Unnamed: 0"))
  Filter(function(column) column == 1 && counts_rows(table$cells[, 1]), unnamed)
}

# Without a heading, the first column has row names, whether or not they count the rows.
row_name_column <- function(table) {
  if (identical(table$header[1], "")) 1 else row_number_columns(table)
}

# The best of all readings, unless another is plausible too and joins some sample to another row.
weigh_readings <- function(table, samples) {
  readings <- possible_readings(table, samples)
  numbering <- vapply(readings, function(reading) {
    any(reading$columns %in% row_number_columns(table))
  }, logical(1))
  if (length(readings) > 0 && all(numbering)) {
    abort(
      "Only the first column of '", table$path, "' matches the samples, and it looks like row ",
      "numbers. If it holds the IDs, give `id = 1`."
    )
  }
  readings <- readings[!numbering]
  if (length(readings) == 0) {
    abort_without_ids(table, samples, paste0(
      "Its first cell is ", show_key(table$cells[1, 1]), ", and their first ID is ",
      show_key(samples$IID[1]), "."
    ))
  }
  best <- most_matching(readings)
  for (other in readings) {
    if (2 * other$matched >= best$matched && is_one_to_one(other) &&
      any(other$rows != best$rows, na.rm = TRUE)) {
      abort(
        "The IDs in '", table$path, "' could be in ", describe_reading(best, table), " or in ",
        describe_reading(other, table), ", which match ", best$matched, " and ",
        count_of(other$matched, "sample"), ". Say which with `id`."
      )
    }
  }
  best
}

is_one_to_one <- function(reading) !anyDuplicated(reading$keys[reading$keys %in% reading$known])

# Pairs come first, and so win a tie. Away from the first column a few matches prove nothing: ages
# match numbered samples too.
possible_readings <- function(table, samples) {
  ids <- without_leading_zeros(unique(unlist(samples[c("FID", "IID", "name")], use.names = FALSE)))
  matching <- which(vapply(seq_len(ncol(table$cells)), function(column) {
    any(without_leading_zeros(unique(table$cells[, column])) %in% ids)
  }, logical(1)))
  pairs <- lapply(intersect(matching, matching - 1), function(column) {
    new_reading(table, samples, column + 0:1, c("FID", "IID"))
  })
  singles <- lapply(single_fields(samples), function(field) {
    lapply(matching, function(column) new_reading(table, samples, column, field))
  })
  most <- min(nrow(table$cells), nrow(samples))
  Filter(function(reading) {
    leading <- reading$columns[1] == 1 && 20 * length(unique(reading$keys)) > length(reading$keys)
    reading$matched > 0 && (leading || 2 * reading$matched >= most && is_one_to_one(reading))
  }, c(if (ncol(table$cells) > 2) pairs, unlist(singles, recursive = FALSE)))
}

# `keys` are the table's IDs that match no sample, and `lacking` the samples that match no row.
check_mangled_ids <- function(table, keys, lacking) {
  nearly <- match(without_leading_zeros(keys), without_leading_zeros(lacking))
  odd <- which(!is.na(nearly))[1]
  if (!is.na(odd)) {
    abort_at(
      table$path, table$numbers[odd], "the ID ", show_key(keys[odd]), " differs from the ",
      "genotypes' ", show_key(lacking[nearly[odd]]), " by leading zeros. Spreadsheets drop them."
    )
  }
  rounded <- grep("(^|\t)[0-9]([.,][0-9]+)?[eE][+][0-9]+($|\t)", keys)[1]
  if (!is.na(rounded) && length(lacking) > 0) {
    warn(
      "'", table$path, "', line ", table$numbers[rounded], ": the ID ", show_key(keys[rounded]),
      " is in scientific notation, and matches no sample. Write the IDs as text."
    )
  }
}

# `values` without its columns FID and IID. Those, and any names, must be the samples of `x`.
without_sample_ids <- function(values, x, name) {
  g <- genotypes_of(x)
  labelled <- !is.data.frame(values) || is.character(attr(values, "row.names"))
  labels <- if (is.null(dim(values))) names(values) else if (labelled) rownames(values)
  if (!is.null(g) && length(labels) == nrow(g) && !identical(labels, rownames(g)) &&
    all(labels %in% g$samples$name)) {
    abort("`", name, "` is named after the samples, but not in their order in `x`. Align it.")
  }
  fields <- if (is.data.frame(values)) intersect(c("FID", "IID"), names(values))
  if (length(fields) == 0) {
    return(values)
  }
  if (nrow(values) == nrow(x)) check_sample_ids(values[fields], x, g, name)
  values[!names(values) %in% fields]
}

check_sample_ids <- function(given, x, g, name) {
  given <- lapply(given, function(ids) if (is.numeric(ids)) exact_text(ids) else as.character(ids))
  expected <- if (!is.null(g)) {
    # Family IDs matter only where the samples' own do not tell them apart.
    g$samples[g$rows, c(if (needs_family_ids(g$samples)) "FID", "IID"), drop = FALSE]
  } else if (setequal(given$IID, rownames(x))) {
    list(IID = rownames(x))
  }
  for (field in intersect(names(expected), names(given))) {
    other <- which(given[[field]] != expected[[field]])[1]
    if (!is.na(other)) {
      abort(
        "Row ", other, " of `", name, "` has the ", field, " \"", given[[field]][other], "\", but ",
        "that of the genotypes is \"", expected[[field]][other], "\". Align them with read_pheno()."
      )
    }
  }
}
