# The lists of samples and variants in a PLINK fileset.

# A table with the columns of the .fam or .bim format, in its order. `fields` has the names that
# PLINK 2 gives them in a header, and the text that stands in for one that may be absent. Those
# with `classes` may be numbers already.
read_plink_table <- function(path, fields, header_pattern, optional = NULL, classes = character()) {
  find_layout <- function(top) {
    layout <- plink_layout(top, fields, header_pattern, optional)
    wanted <- unname(classes[names(fields)[match(seq_len(top$usual), layout$at)]])
    wanted[is.na(wanted)] <- "character"
    c(layout, list(most = layout$width, classes = function(text) wanted))
  }
  # A .psam file has only the columns that its header names.
  fewest <- if (endsWith(path, ".psam")) 2 else 6 - length(optional)
  table <- read_cells(path, fewest, find_layout, first_fields)
  table$cells <- list2DF(Map(function(at, absent) {
    if (is.na(at)) rep(absent, nrow(table$cells)) else table$cells[[at]]
  }, table$at, unname(fields[seq_along(table$at)])))
  table
}

# Has the position `at` of each of the `fields`.
plink_layout <- function(top, fields, header_pattern, optional) {
  header <- grep("^#(FID|IID|CHROM)$", top$cells[, 1])[1]
  if (!is.na(header)) {
    return(layout_by_header(top, header, fields))
  }
  # PLINK 1 writes no header, but people add one, or a title.
  cells <- utils::head(top$cells, 20)
  is_named <- array(grepl(header_pattern, cells, ignore.case = TRUE), dim(cells))
  header <- which(rowSums(is_named) >= 2)[1]
  titles <- sum(cumprod(rowSums(cells != "") == 1 | grepl("^#( |#|$)", cells[, 1])))
  above <- max(header, titles, na.rm = TRUE)
  if (above > 0) message("Skipping ", count_of(above, "line"), " at the top of '", top$path, "'.")
  filled <- max(top$filled[seq_along(top$filled) > above & !top$is_comment], 0)
  is_short <- length(optional) > 0 && (top$usual == 5 || filled == 5)
  at <- if (is_short) append(1:5, NA, optional - 1) else 1:6
  names <- if (identical(header, above)) header_of(top, header)
  has_row_names <- identical(names[1], "")
  list(above = above, header = names, at = at + has_row_names, width = 6 - is_short + has_row_names)
}

layout_by_header <- function(top, header, fields) {
  labels <- id_label(top$cells[header, seq_len(top$filled[header])])
  at <- match(names(fields), labels)
  # A phenotype may have any name.
  at[names(fields) == "PHENO1"] <- which(!labels %in% setdiff(names(fields), "PHENO1"))[1]
  lacking <- names(fields)[is.na(at) & is.na(fields)]
  if (length(lacking) > 0) abort("The header of '", top$path, "' has no ", lacking[1], " column.")
  list(above = header, header = labels, at = at, width = length(labels))
}

# PLINK ignores further fields.
first_fields <- function(table, layout) {
  beyond <- table$cells[-seq_len(max(layout$usual, layout$width))]
  longer <- which(Reduce(`|`, lapply(beyond, nzchar), FALSE) & !(table$is_comment %||% FALSE))[1]
  if (!is.na(longer)) {
    warn(
      "'", table$path, "', line ", table$numbers[longer], " has more fields than most. The first ",
      layout$width, " are read; check that no name has a space."
    )
  }
  table$cells <- table$cells[seq_len(layout$width)]
  table$counts[table$is_comment & table$counts != layout$usual] <- 0
  check_width(table, layout)
}

check_filled <- function(table, columns) {
  for (name in names(columns)) {
    cells <- table$cells[[columns[[name]]]]
    if (if (is.character(cells)) has_cell(cells, "") else anyNA(cells)) {
      abort_at(table$path, table$numbers[cells %in% c("", NA)][1], "the ", name, " is empty.")
    }
  }
}

# Unlike %in%, this makes no copy of millions of cells.
has_cell <- function(text, cell) data.table::chmatch(cell, text, 0L) > 0

read_fam <- function(path) {
  fields <- c(FID = "0", IID = NA, PAT = "0", MAT = "0", SEX = "0", PHENO1 = "", SID = "0")
  table <- read_plink_table(path, fields, "^#?(fid|iid|sex|pheno|phenotype|pheno1)$")
  check_filled(table, c(FID = 1, IID = 2))
  cells <- table$cells
  codes <- unique(cells[, 5])
  sex <- match(tolower(codes), c("1", "2", "1.0", "2.0", "m", "f", "male", "female"))
  parent <- function(ids) replace(ids, ids %in% c("", "0.0"), "0")
  samples <- list2DF(list(
    FID = cells[, 1], IID = cells[, 2], father = parent(cells[, 3]), mother = parent(cells[, 4]),
    sex = 2L - sex[match(cells[, 5], codes)] %% 2L, phenotype = read_fam_phenotype(table),
    name = cells[, 2]
  ))
  # PLINK 2 tells apart several samples of one individual by their source.
  if (ncol(cells) > 6 && any(cells[, 7] != "0") && anyDuplicated(sample_keys(samples))) {
    samples$SID <- cells[, 7]
  }
  if (anyDuplicated(samples$IID)) check_unique_samples(table, sample_keys(samples))
  name_samples(samples)
}

name_samples <- function(samples) {
  samples$name <- samples$IID
  if (anyDuplicated(samples$IID)) {
    fields <- c(if (needs_family_ids(samples)) "FID", "IID", intersect("SID", names(samples)))
    samples$name <- make.unique(do.call(paste, c(unname(samples[fields]), sep = "_")))
  }
  samples
}

# Whether individuals of different families share an IID.
needs_family_ids <- function(samples) {
  any(samples$FID != samples$FID[match(samples$IID, samples$IID)])
}

read_fam_phenotype <- function(table) {
  column <- parse_column(table, 6, "6 (the phenotype)", is_plink = TRUE)
  if (!is.null(column$problem)) warn(column$problem, " Such cells are missing, as in PLINK.")
  if (is.null(column$numbers)) {
    message("Column 6 of '", table$path, "' is text, so there is no phenotype, as in PLINK.")
  }
  column$numbers %||% rep(NA_real_, nrow(table$cells))
}

sample_keys <- function(samples) {
  do.call(paste, c(unname(samples[intersect(c("FID", "IID", "SID"), names(samples))]), sep = "\t"))
}

check_unique_samples <- function(table, keys) {
  again <- anyDuplicated(keys, incomparables = NA)
  if (again > 0) {
    abort_at(
      table$path, table$numbers[again], "sample ", show_key(keys[again]),
      " is a duplicate of line ", table$numbers[match(keys[again], keys)], "."
    )
  }
}

read_bim <- function(path) {
  columns <- if (endsWith(path, ".zst")) with_pvar(path, pvar_table) else bim_fields(path)
  columns[3:4] <- lapply(columns[3:4], as.double)
  list2DF(stats::setNames(columns, c("chromosome", "id", "cm", "position", "a1", "a2")))
}

bim_fields <- function(path) {
  # Millions of positions must not become strings on the way.
  table <- read_plink_table(
    path, c(CHROM = NA, ID = NA, CM = "0", POS = NA, ALT = NA, REF = NA),
    "^#?(chr|chrom|chromosome|snp|cm|bp|pos|position|a1|a2|ref|alt)$", optional = 3,
    classes = c(CM = "numeric", POS = "integer")
  )
  check_filled(table, c(chromosome = 1, position = 4, "A1 allele" = 5, "A2 allele" = 6))
  fields <- as.list(table$cells)
  if (is.character(fields[[4]])) fields[[4]] <- whole_positions(fields[[4]], table)
  if (is.na(table$at[3])) fields[[3]] <- numeric(length(fields[[3]]))
  if (is.character(fields[[3]])) {
    cm <- parse_column(table, 3, "3 (centimorgans)", na = c("NA", "."))
    if (is.null(cm$numbers)) abort("Column 3 of '", path, "' is text, and not centimorgans.")
    if (!is.null(cm$problem)) abort(cm$problem)
    fields[[3]] <- cm$numbers
  }
  if (has_cell(fields[[2]], "")) fields[[2]][!nzchar(fields[[2]])] <- "."
  fields
}

whole_positions <- function(text, table) {
  position <- decimal_numbers(text)
  # "50.000" may be fifty thousand.
  odd <- which(is.na(position) | position != round(position) | endsWith(text, ".000"))[1]
  if (!is.na(odd)) {
    line <- table$numbers[odd]
    abort_at(table$path, line, "the position \"", text[odd], "\" is not a plain whole number.")
  }
  position
}

name_variants <- function(variants) {
  ids <- variants$id
  variants$name <- ids
  if (anyDuplicated(ids) || has_cell(ids, ".")) {
    unclear <- which(ids %in% c(".", ids[duplicated(ids)]))
    message(
      "Naming ", count_of(length(unclear), "variant"),
      " with a duplicate or \".\" ID as chromosome:position:A1:A2."
    )
    odd <- variants[unclear, ]
    variants$name[unclear] <- sprintf("%s:%.0f:%s:%s", odd$chromosome, odd$position, odd$a1, odd$a2)
    variants$name <- make.unique(variants$name)
  }
  variants
}
