# The lists of samples and variants in a PLINK fileset.

# A table with the columns of the .fam or .bim format, in its order. `fields` has the names that
# PLINK 2 gives them in a header, and the text that stands in for one that may be absent.
read_plink_table <- function(path, fields, header_pattern, optional = NULL) {
  # A .psam file has only the columns that its header names.
  table <- read_cells(path, fewest = if (endsWith(path, ".psam")) 2 else 6 - length(optional))
  header <- grep("^#(FID|IID|CHROM)$", table$cells[, 1])[1]
  if (!is.na(header)) {
    return(columns_by_header(table, header, fields))
  }
  # PLINK 1 writes no header, but people add one, or a title.
  top <- utils::head(table$cells, 20)
  header <- which(rowSums(array(grepl(header_pattern, top, ignore.case = TRUE), dim(top))) >= 2)[1]
  titles <- sum(cumprod(rowSums(top != "") == 1 | grepl("^#( |#|$)", top[, 1])))
  skipped <- max(header, titles, na.rm = TRUE)
  if (skipped > 0) message("Skipping ", count_of(skipped, "line"), " at the top of '", path, "'.")
  table <- skip_rows(table, skipped)
  comments <- startsWith(table$cells[, 1], "#") & table$counts < most_common(table$counts)
  if (any(comments)) table <- table_rows(table, !comments)
  filled <- max(which(colSums(table$cells != "") > 0), 0)
  if (length(optional) > 0 && (most_common(table$counts) == 5 || filled == 5)) {
    table <- check_width(table, 5)
    order <- append(1:5, 6, optional - 1)
    table$cells <- cbind(table$cells, fields[[optional]])[, order, drop = FALSE]
    return(table)
  }
  first_fields(table, 6)
}

first_fields <- function(table, width) {
  usual <- most_common(table$counts)
  beyond <- table$cells[, -seq_len(max(usual, width)), drop = FALSE]
  longer <- which(rowSums(beyond != "") > 0)[1]
  if (!is.na(longer)) {
    warn(
      "'", table$path, "', line ", table$numbers[longer], " has more fields than most. The first ",
      width, " are read; check that no name has a space."
    )
  }
  table$cells <- table$cells[, seq_len(min(width, ncol(table$cells))), drop = FALSE]
  check_width(table, width)
}

columns_by_header <- function(table, header, fields) {
  labels <- id_label(table$cells[header, seq_len(table$counts[header])])
  table <- first_fields(skip_rows(table, header), length(labels))
  at <- match(names(fields), labels)
  # A phenotype may have any name.
  at[names(fields) == "PHENO1"] <- which(!labels %in% setdiff(names(fields), "PHENO1"))[1]
  lacking <- names(fields)[is.na(at) & is.na(fields)]
  if (length(lacking) > 0) abort("The header of '", table$path, "' has no ", lacking[1], " column.")
  table$cells <- table$cells[, at, drop = FALSE]
  table$cells[, is.na(at)] <- rep(fields[is.na(at)], each = nrow(table$cells))
  table
}

check_filled <- function(table, columns) {
  for (name in names(columns)) {
    empty <- which(table$cells[, columns[[name]]] == "")[1]
    if (!is.na(empty)) abort_at(table$path, table$numbers[empty], "the ", name, " is empty.")
  }
}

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
  column <- parse_column(table, 6, "6 (the phenotype)")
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
  columns <- if (endsWith(path, ".zst")) {
    with_pvar(path, pvar_table)
  } else {
    read_clean_bim(path) %||% read_untidy_bim(path)
  }
  columns[3:4] <- lapply(columns[3:4], as.double)
  list2DF(stats::setNames(columns, c("chromosome", "id", "cm", "position", "a1", "a2")))
}

# Millions of positions must not become strings on the way.
read_clean_bim <- function(path) {
  columns <- read_clean_table(path, 5, function(width) {
    c(
      "character", "character", if (width > 5) "numeric", "integer",
      rep("character", max(width - 4, 2))
    )
  })
  if (length(columns) == 5) columns <- append(columns, list(numeric(length(columns[[1]]))), 2)
  if (is.null(columns) || startsWith(columns[[1]][1], "#") || anyNA(columns[3:4], TRUE) ||
    !all(vapply(columns[c(2, 5, 6)], function(text) all(nzchar(text)), logical(1)))) {
    return(NULL)
  }
  columns[1:6]
}

read_untidy_bim <- function(path) {
  table <- read_plink_table(
    path, c(CHROM = NA, ID = NA, CM = "0", POS = NA, ALT = NA, REF = NA),
    "^#?(chr|chrom|chromosome|snp|cm|bp|pos|position|a1|a2|ref|alt)$", optional = 3
  )
  check_filled(table, c(chromosome = 1, position = 4, "A1 allele" = 5, "A2 allele" = 6))
  cells <- table$cells
  position <- decimal_numbers(cells[, 4])
  # "50.000" may be fifty thousand.
  odd <- which(is.na(position) | position != round(position) | endsWith(cells[, 4], ".000"))[1]
  if (!is.na(odd)) {
    abort_at(
      path, table$numbers[odd], "the position \"", cells[odd, 4], "\" is not a plain whole number."
    )
  }
  cm <- parse_column(table, 3, "3 (centimorgans)", na = c("NA", "."))
  if (is.null(cm$numbers)) abort("Column 3 of '", path, "' is text, and not centimorgans.")
  if (!is.null(cm$problem)) abort(cm$problem)
  id <- replace(cells[, 2], cells[, 2] == "", ".")
  list(cells[, 1], id, cm$numbers, position, cells[, 5], cells[, 6])
}

name_variants <- function(variants) {
  ids <- variants$id
  variants$name <- ids
  unclear <- which(ids %in% c(".", ids[duplicated(ids)]))
  if (length(unclear) > 0) {
    message(
      "Naming ", count_of(length(unclear), "variant"),
      " with a duplicate or \".\" ID as chromosome:position:A1:A2."
    )
    odd <- variants[unclear, ]
    variants$name[unclear] <- paste(variant_site(odd), odd$a1, odd$a2, sep = ":")
    variants$name <- make.unique(variants$name)
  }
  variants
}

variant_site <- function(variants) sprintf("%s:%.0f", variants$chromosome, variants$position)
