# Which column of a table of summary statistics holds what. Names are compared in upper case.

# The names that mean the same in every format. Of several, the first that is present is taken.
usual_columns <- list(
  variant = c(
    "RSID", "RSIDS", "SNP", "ID", "MARKERNAME", "MARKERID", "SNPID", "VARIANT_ID", "VARIANT"
  ),
  chromosome = c("CHROMOSOME", "CHROM", "CHR"),
  position = c("BASE_PAIR_LOCATION", "POS", "BP", "POSITION"),
  allele = character(), other.allele = character(), frequency = character(),
  estimate = c("BETA", "B"), odds.ratio = c("ODDS_RATIO", "HAZARD_RATIO", "OR"),
  std.error = c("STANDARD_ERROR", "SE", "LOG(OR)_SE", "SEBETA", "STDERR", "STD.ERROR"),
  statistic = c("Z", "ZSCORE", "Z_STAT", "T_STAT"),
  p.value = c("P_VALUE", "P", "PVAL", "P-VALUE", "P.VALUE"),
  log10p = c("NEG_LOG_10_P_VALUE", "LOG10P", "MLOGP"),
  n = c("N", "OBS_CT", "TOTALSAMPLESIZE", "N_TOTAL"),
  cases = c("N_CASE", "N_CASES", "NCA", "NCAS"), controls = c("N_CTRL", "N_CONTROLS", "NCO", "NCON")
)

# A header is of the first format whose `signs` it all has. Those are regular expressions.
sumstats_format <- function(signs, allele, other.allele, frequency = character(), ...) {
  list(signs = signs, columns = list(
    allele = allele, other.allele = other.allele, frequency = frequency, ...
  ))
}

sumstats_formats <- list(
  "GWAS-VCF" = sumstats_format(c("REF", "ALT", "FILTER", "INFO", "FORMAT"), "ALT", "REF"),
  "GWAS-SSF" = sumstats_format(
    c("EFFECT_ALLELE", "(OTHER|NON_EFFECT)_ALLELE"), "EFFECT_ALLELE",
    c("OTHER_ALLELE", "NON_EFFECT_ALLELE"), c("EFFECT_ALLELE_FREQUENCY", "EFFECT_ALLELE_FREQ")
  ),
  "PLINK 2" = sumstats_format(
    c("ID", "REF", "ALT", "A1", "OBS_CT"), "A1", c("OMITTED", "AX"), "A1_FREQ",
    log10p = c("NEG_LOG10_P", "LOG10_P"), reference = "REF", alternative = "ALT", test = "TEST"
  ),
  "PLINK 1.9" = sumstats_format(
    c("SNP", "BP", "A1", "TEST", "NMISS"), "A1", "A2", statistic = "STAT", n = "NMISS",
    test = "TEST"
  ),
  "PLINK 1.9's --assoc" = sumstats_format(c("SNP", "A1", "F_A", "F_U", "A2"), "A1", "A2", "F_U"),
  "BOLT-LMM" = sumstats_format(
    c("SNP", "BP", "ALLELE1", "ALLELE0"), "ALLELE1", "ALLELE0", "A1FREQ"
  ),
  GEMMA = sumstats_format(
    c("RS", "PS", "ALLELE1", "ALLELE0"), "ALLELE1", "ALLELE0", "AF", variant = "RS",
    position = "PS", n = "N_OBS", p.value = "P_WALD"
  ),
  REGENIE = sumstats_format(
    c("ID", "GENPOS", "ALLELE0", "ALLELE1"), "ALLELE1", "ALLELE0", "A1FREQ", position = "GENPOS",
    test = "TEST"
  ),
  SAIGE = sumstats_format(
    c("ALLELE1", "ALLELE2", "A[CF]_ALLELE2"), "ALLELE2", "ALLELE1", "AF_ALLELE2"
  ),
  METAL = sumstats_format(
    c("MARKERNAME", "ALLELE1", "ALLELE2", "STDERR|ZSCORE"), "ALLELE1", "ALLELE2", "FREQ1",
    estimate = "EFFECT", n = c("TOTALSAMPLESIZE", "N", "WEIGHT")
  ),
  "PGC's daner" = sumstats_format(
    c("A1", "A2", "FRQ_A_[0-9]+", "FRQ_U_[0-9]+"), "A1", "A2", half.n = "NEFF_HALF"
  ),
  PGC = sumstats_format(
    c("A1", "A2", "FCAS", "FCON"), "A1", "A2", "FCON", n = "NEFF", half.n = "NEFFDIV2"
  ),
  FinnGen = sumstats_format(c("REF", "ALT", "SEBETA"), "ALT", "REF", "AF_ALT"),
  GCTA = sumstats_format(c("SNP", "A1", "A2", "AF1|FREQ", "SE"), "A1", "A2", c("AF1", "FREQ")),
  LDSC = sumstats_format(c("SNP", "A1", "A2", "Z", "N"), "A1", "A2", "FRQ"),
  "updasc's scan" = sumstats_format(
    c("VARIANT", "ALLELE", "OTHER[.]ALLELE", "ESTIMATE"), "ALLELE", "OTHER.ALLELE", "FREQUENCY",
    estimate = "ESTIMATE"
  )
)

plain_names <- function(header) toupper(sub("^#+", "", trimws(header)))

# The name of the format of `header`, or NULL.
detect_format <- function(header) {
  has <- function(sign) any(grepl(paste0("^(", sign, ")$"), plain_names(header)))
  Find(
    function(name) all(vapply(sumstats_formats[[name]]$signs, has, logical(1))),
    names(sumstats_formats)
  )
}

# The `format`, the position `at` of each role's column in `header`, and any effective size `n` that
# the header holds. `source` names the table in errors, and `given` is the argument `columns`.
sumstats_layout <- function(header, given, source) {
  format <- detect_format(header)
  plain <- plain_names(header)
  known <- utils::modifyList(usual_columns, sumstats_formats[[format %||% ""]]$columns %||% list())
  counted <- grep("^FRQ_[AU]_[0-9]+$", plain, value = TRUE)
  if (identical(format, "PGC's daner")) known$frequency <- grep("_U_", counted, value = TRUE)
  at <- vapply(known, function(names) match(intersect(names, plain)[1], plain), integer(1))
  if (identical(format, "GWAS-VCF")) at <- c(at, vcf_columns(header, given, source))
  chosen <- check_columns(given, header, source)
  at <- overruled(at[!is.na(at)], chosen)
  twice <- plain[at][plain[at] %in% plain[duplicated(plain)]]
  if (length(twice) > 0) abort(source, " has more than one column named ", quoted(twice, 1), ".")
  check_layout(names(at), format, header, source)
  list(
    format = format %||% "the columns that were named", at = at, header = header,
    n = if (length(counted) == 2) 4 / sum(1 / as.numeric(sub(".*_", "", counted)))
  )
}

# A column that was chosen displaces those that would be preferred to it, or that belong to another.
overruled <- function(found, chosen) {
  displaced <- list(
    odds.ratio = "estimate", statistic = c("estimate", "odds.ratio"),
    n = "half.n", cases = c("n", "half.n"),
    allele = if (!identical(found["allele"], chosen["allele"])) "frequency"
  )
  is_kept <- !names(found) %in% c(names(chosen), unlist(displaced[names(chosen)]))
  c(chosen, found[is_kept & !found %in% chosen])
}

vcf_columns <- function(header, given, source) {
  keys <- match("FORMAT", plain_names(header))
  if (length(header) != keys + 1 && !"trait" %in% names(given)) {
    abort(
      source, " has ", count_of(length(header) - keys, "trait"),
      ". Choose one with `columns = c(trait = )`: ", quoted(header[-seq_len(keys)]), "."
    )
  }
  c(keys = keys, trait = keys + 1L)
}

check_columns <- function(given, header, source) {
  if (is.null(given)) {
    return(integer())
  }
  given <- unlist(given)
  roles <- c(names(usual_columns), "trait")
  if (!is.character(given) || is.null(names(given)) || !all(names(given) %in% roles) ||
    anyDuplicated(names(given)) || anyDuplicated(given)) {
    abort("`columns` must be different column names, named after any of ", quoted(roles, 20), ".")
  }
  at <- stats::setNames(match(plain_names(given), plain_names(header)), names(given))
  if (anyNA(at)) {
    abort("`columns` has ", quoted(given[is.na(at)]), ", but ", source, " has no such column.")
  }
  at
}

check_layout <- function(roles, format, header, source) {
  has <- function(...) all(c(...) %in% roles)
  has_effect <- has("estimate") || has("odds.ratio")
  lacking <- c(
    "the effect allele (`allele`)" = !has("allele"),
    "the other allele (`other.allele`)" = !has("other.allele") &&
      !has("reference", "alternative") && !identical(format, "PLINK 1.9"),
    "`variant`, or `chromosome` and `position`" = !has("variant") && !has("chromosome", "position"),
    "`estimate` and `std.error`, or `statistic`" = !has("statistic") && !has("trait", "keys") &&
      !(has_effect && any(c("std.error", "p.value", "log10p") %in% roles))
  )
  if (any(lacking)) {
    abort(
      if (is.null(format)) paste("The format of", source, "is not known. ") else source,
      if (is.null(format)) "Nothing shows" else " does not have", " ",
      paste(names(which(lacking)), collapse = "; "), ". Name them in `columns`, as in ",
      "c(allele = \"EA\", other.allele = \"NEA\"). Its columns are ", quoted(header, 30), "."
    )
  }
}

text_roles <- c(
  "variant", "chromosome", "allele", "other.allele", "reference", "alternative", "test", "keys",
  "trait"
)

# `rows` has a column for each role, and `line`. The result has `variant`, `chromosome`, `position`,
# `allele`, `other.allele`, `z`, `std.error`, `frequency`, `disputed` and `n`, which are NA where
# not known.
standard_statistics <- function(rows, layout, place) {
  if (!is.null(rows$keys)) rows <- c(rows, vcf_values(rows, place))
  given <- function(role) rows[[role]] %||% rep(NA_real_, length(rows$line))
  either <- function(...) Reduce(function(one, other) ifelse(is.na(one), other, one), list(...))
  positive <- function(values) replace(values, which(!is.finite(values) | values <= 0), NA)
  estimate <- either(given("estimate"), log(positive(given("odds.ratio"))))
  log_p <- either(-log(10) * abs(given("log10p")), log(positive(given("p.value"))))
  # A p-value is the last resort, since it underflows.
  z <- either(estimate / positive(given("std.error")), given("statistic"))
  left <- which(is.na(z) & log_p <= 0)
  z[left] <- sign(estimate[left]) * stats::qnorm(log_p[left] - log(2), 0, 1, FALSE, log.p = TRUE)
  other <- if (is.null(rows$other.allele) && !is.null(rows$reference)) {
    ifelse(rows$allele == rows$reference, rows$alternative, rows$reference)
  } else {
    given("other.allele")
  }
  effective <- 4 / (1 / positive(given("cases")) + 1 / positive(given("controls")))
  list2DF(list(
    variant = as.character(given("variant")), chromosome = as.character(given("chromosome")),
    position = given("position"), allele = toupper(rows$allele), other.allele = toupper(other),
    z = z, std.error = either(positive(given("std.error")), positive(estimate / z)),
    frequency = given("frequency"), disputed = is_disputed(z, log_p),
    n = positive(either(2 * given("half.n"), given("n"), effective, layout$n %||% NA))
  ))
}

# Whether a z-score is a sixth away from that of its p-value. Only moderate ones are judged: small
# ones are rounded, and for large ones tests differ. Genomic control moves them less.
is_disputed <- function(z, log_p) {
  judged <- which(log_p < log(0.05) & log_p > log(1e-4))
  implied <- stats::qnorm(log_p[judged] - log(2), lower.tail = FALSE, log.p = TRUE)
  replace(rep(NA, length(z)), judged, abs(log(abs(z[judged]) / implied)) > 0.15)
}

# The values of a GWAS-VCF are in the trait's column, in the order of each row's keys.
vcf_values <- function(rows, place) {
  keys <- c(estimate = "ES", std.error = "SE", log10p = "LP", frequency = "AF", n = "SS",
    statistic = "EZ"
  )
  text <- lapply(keys, function(key) rep(NA_character_, length(rows$line)))
  for (own in split(seq_along(rows$keys), rows$keys)) {
    order <- strsplit(toupper(rows$keys[own[1]]), ":", fixed = TRUE)[[1]]
    parts <- data.table::tstrsplit(rows$trait[own], ":", fixed = TRUE)
    for (role in names(keys)[keys %in% order[seq_along(parts)]]) {
      text[[role]][own] <- parts[[match(keys[[role]], order)]]
    }
  }
  Map(statistic_numbers, text, keys, list(rows$line), list(place))
}

# `values` as numbers. place(line) says where a cell is.
statistic_numbers <- function(values, name, lines, place) {
  if (is.numeric(values) || all(is.na(values))) {
    return(as.double(unclass_numbers(if (is.numeric(values)) values else NA + lines, name)))
  }
  text <- gsub("\u2212", "-", as.character(values), fixed = TRUE)
  # A comma is a decimal mark where no point is, unless it could be marking thousands.
  commas <- grep(",", text, fixed = TRUE, value = TRUE)
  has_decimal_commas <- !any(grepl(".", text, fixed = TRUE)) &&
    !all(grepl("^[-+]?[1-9][0-9]{0,2}(,[0-9]{3})+$", commas))
  numbers <- decimal_numbers(if (has_decimal_commas) sub(",", ".", text, fixed = TRUE) else text)
  unread <- which(is.na(numbers) & !is.na(text))
  unread <- unread[!is_missing_text(text[unread]) & !grepl("^(#na|[-+]?(inf|nan))$", text[unread],
    ignore.case = TRUE
  )]
  if (length(unread) > 0) {
    abort(
      place(lines[unread[1]]), ": \"", text[unread[1]], "\" in column ", name,
      " is not a plain number. Write NA if it is missing."
    )
  }
  numbers
}
