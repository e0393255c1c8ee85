# Which column of a table of summary statistics holds what. Names are compared in upper case.

# The names that mean the same in every format. Of several, the first that is present is taken.
usual_columns <- list(
  variant = c(
    "VARIANT_NAME", "RSID", "RS_ID", "RSIDS", "SNP", "ID", "MARKERNAME", "MARKERID", "SNPID",
    "VARIANT_ID", "VARIANT"
  ),
  chromosome = c("CHROMOSOME", "CHROM", "CHR"),
  position = c("BASE_PAIR_LOCATION", "POS", "BP", "POSITION"),
  allele = c("EFFECT_ALLELE", "EFFECT.ALLELE", "EA", "TESTED_ALLELE", "CODED_ALLELE"),
  other.allele = c(
    "OTHER_ALLELE", "OTHER.ALLELE", "NON_EFFECT_ALLELE", "NEA", "OA", "NONCODED_ALLELE"
  ),
  frequency = c("EFFECT_ALLELE_FREQUENCY", "EFFECT_ALLELE_FREQ", "EAF"),
  estimate = c("BETA", "B"), odds.ratio = c("ODDS_RATIO", "HAZARD_RATIO", "OR"),
  std.error = c("STANDARD_ERROR", "SE", "LOG(OR)_SE", "SEBETA", "STDERR", "STD.ERROR"),
  statistic = c("Z", "ZSCORE", "Z-SCORE", "Z_SCORE", "Z_STAT", "T_STAT"), chi.square = "CHISQ",
  p.value = c("P_VALUE", "P", "PVAL", "P-VALUE", "P.VALUE", "PVALUE", "P_VAL"),
  log10p = c("NEG_LOG_10_P_VALUE", "LOG10P", "MLOGP", "LP"),
  n = c("N", "OBS_CT", "TOTALSAMPLESIZE", "N_TOTAL", "SAMPLESIZE"),
  effective.n = c("N_EFF", "NEFF"),
  cases = c("N_CASE", "N_CASES", "N_CAS", "NCA", "NCAS", "N_EVENT"),
  controls = c("N_CTRL", "N_CONTROL", "N_CONTROLS", "N_CON", "NCO", "NCON", "N_CENSOR")
)

allele_roles <- c("allele", "other.allele", "reference", "alternative", "minor.allele")
text_roles <- c("variant", "chromosome", allele_roles, "test", "status", "info", "keys", "trait")
count_roles <- c("position", "n", "effective.n", "half.n", "cases", "controls")
test_roles <- c("statistic", "chi.square", "p.value", "log10p")

# A header is of the first format whose `signs` it all has, which are regular expressions. Where A1
# and A2 are all that shows the format, it may have `only` that format's columns: MungeSumstats uses
# those names the other way round. A test has failed if its `status` is `failed`.
sumstats_format <- function(signs, allele, other.allele, frequency = character(), ...,
                            only = ".*", failed = NULL) {
  list(signs = signs, only = only, failed = failed, columns = list(
    allele = allele, other.allele = other.allele, frequency = frequency, ...
  ))
}

sumstats_formats <- list(
  "GWAS-VCF" = sumstats_format(
    c("REF", "ALT", "FILTER", "INFO", "FORMAT"), "ALT", "REF", reference = "REF", info = "INFO",
    status = "FILTER", failed = "^(?!PASS$)"
  ),
  "GWAS-SSF" = sumstats_format(
    c("EFFECT_ALLELE", "(OTHER|NON_EFFECT)_ALLELE"), "EFFECT_ALLELE",
    usual_columns$other.allele, usual_columns$frequency, reference = "REF_ALLELE"
  ),
  "PLINK 2" = sumstats_format(
    c("ID", "A1", "OBS_CT"), "A1", c("OMITTED", "AX"), "A1_FREQ",
    log10p = c("NEG_LOG10_P", "LOG10_P"), reference = "REF", alternative = c("ALT", "ALT1"),
    test = "TEST", status = "ERRCODE", failed = "."
  ),
  "PLINK 1.9" = sumstats_format(
    c("SNP", "BP", "A1", "TEST", "NMISS"), "A1", "A2", statistic = "STAT", n = "NMISS",
    test = "TEST"
  ),
  "PLINK 1.9's --assoc" = sumstats_format(
    c("SNP", "A1", "[FC]_A", "[FC]_U", "A2"), "A1", "A2", "F_U"
  ),
  "BOLT-LMM" = sumstats_format(
    c("SNP", "BP", "ALLELE1", "ALLELE0"), "ALLELE1", "ALLELE0", "A1FREQ"
  ),
  GEMMA = sumstats_format(
    c("RS", "PS", "ALLELE1", "ALLELE0"), "ALLELE1", "ALLELE0", "AF", variant = "RS",
    position = "PS", n = "N_OBS", p.value = "P_WALD"
  ),
  REGENIE = sumstats_format(
    c("ID", "GENPOS", "ALLELE0", "ALLELE1"), "ALLELE1", "ALLELE0", "A1FREQ", position = "GENPOS",
    test = "TEST", status = "EXTRA", failed = "TEST_FAIL"
  ),
  SAIGE = sumstats_format(
    c("ALLELE1", "ALLELE2", "A[CF]_ALLELE2"), "ALLELE2", "ALLELE1", "AF_ALLELE2",
    status = "IS.SPA.CONVERGE", failed = "^(0|FALSE)"
  ),
  METAL = sumstats_format(
    c("MARKERNAME", "ALLELE1", "ALLELE2", "STDERR|ZSCORE"), "ALLELE1", "ALLELE2", "FREQ1",
    estimate = "EFFECT", log10p = "LOG(P)", n = c("TOTALSAMPLESIZE", "N", "WEIGHT")
  ),
  "PGC's daner" = sumstats_format(
    c("A1", "A2", "FRQ_A_[0-9]+", "FRQ_U_[0-9]+"), "A1", "A2", half.n = "NEFF_HALF"
  ),
  PGC = sumstats_format(c("A1", "A2", "FCAS", "FCON"), "A1", "A2", "FCON", half.n = "NEFFDIV2"),
  FinnGen = sumstats_format(c("REF", "ALT", "SEBETA"), "ALT", "REF", "AF_ALT", reference = "REF"),
  # Its variants are named chromosome:position:REF:ALT, and the effect is that of ALT.
  "the Neale lab's" = sumstats_format(
    c("VARIANT", "MINOR_ALLELE", "N_COMPLETE_SAMPLES"), "VARIANT", "VARIANT", "MINOR_AF",
    minor.allele = "MINOR_ALLELE", statistic = "TSTAT", n = "N_COMPLETE_SAMPLES",
    status = "LOW_CONFIDENCE_VARIANT", failed = "TRUE"
  ),
  GCTA = sumstats_format(
    c("SNP", "A1", "A2", "AF1|FREQ", "SE"), "A1", "A2", c("AF1", "FREQ"), status = "CONVERGE",
    failed = "^0"
  ),
  LDSC = sumstats_format(
    c("SNP", "A1", "A2", "Z", "N"), "A1", "A2", "FRQ", only = "SNP|A1|A2|Z|N|FRQ|INFO|P"
  ),
  "PRS-CS" = sumstats_format(
    c("SNP", "A1", "A2", "BETA|OR", "SE|P"), "A1", "A2", only = "SNP|A1|A2|BETA|OR|SE|P"
  ),
  "updasc's scan" = sumstats_format(
    c("VARIANT", "ALLELE", "OTHER[.]ALLELE", "ESTIMATE"), "ALLELE", "OTHER.ALLELE", "FREQUENCY",
    estimate = "ESTIMATE", statistic = "STATISTIC"
  )
)

plain_names <- function(header) toupper(sub("^#+ *", "", trimws(header)))

# The name of the format of `header`, or NULL.
detect_format <- function(header) {
  plain <- setdiff(plain_names(header), "")
  are <- function(pattern) grepl(paste0("^(", pattern, ")$"), plain)
  # A column that says that it has the effect allele overrules any convention.
  stated <- plain[are("EA|(EFFECT|TESTED|CODED)[._]?ALLELE")]
  Find(function(name) {
    format <- sumstats_formats[[name]]
    all(vapply(format$signs, function(sign) any(are(sign)), logical(1))) && all(are(format$only)) &&
      (length(stated) == 0 || format$columns$allele %in% stated)
  }, names(sumstats_formats))
}

# Which of the first `rows` of a file is its header: the first of a known format, or else the first
# that has the `usual` width and is no comment.
find_header <- function(rows, usual) {
  is_wide <- lengths(rows) >= min(usual, most_common(lengths(rows)))
  at <- Position(function(names) !is.null(detect_format(names)), replace(rows, !is_wide, ""))
  if (!is.na(at)) {
    return(at)
  }
  at <- c(which(is_wide & !grepl("^(#|//|%)", vapply(rows, `[`, "", 1))), 1)[1]
  # Names have no numbers among them.
  at - (at > 1 && !all(is.na(decimal_numbers(chartr(",", ".", rows[[at]])))))
}

# The `format`, the position `at` of each role's column in `header`, any effective size `n` that the
# header holds, and the decimal `mark` of the first `cells`. `source` names the table in errors, and
# `given` is the argument `columns`.
sumstats_layout <- function(header, cells, given, source) {
  format <- detect_format(header)
  plain <- plain_names(header)
  known <- utils::modifyList(usual_columns, sumstats_formats[[format %||% ""]]$columns %||% list())
  counted <- grep("^FRQ_[AU]_[0-9]+$", plain, value = TRUE)
  if (identical(format, "PGC's daner")) known$frequency <- grep("_U_", counted, value = TRUE)
  at <- vapply(known, function(names) match(intersect(names, plain)[1], plain), integer(1))
  text_of <- function(at) unlist(lapply(as.list(cells)[at], as.character), use.names = FALSE)
  if (identical(format, "GWAS-VCF")) {
    at <- c(at, vcf_columns(header, given, source))
    if (!any(grepl("RSID=", text_of(at[["info"]]), fixed = TRUE))) at[["info"]] <- NA
  }
  chosen <- check_columns(given, header, source)
  at <- overruled(at[!is.na(at)], chosen)
  at <- one_analysis(at, chosen, format, header, source)
  twice <- plain[at][plain[at] %in% plain[duplicated(plain)]]
  if (length(twice) > 0) abort(source, " has more than one column named ", quoted(twice, 1), ".")
  check_layout(names(at), format, header, source)
  counts <- as.numeric(sub(".*_", "", counted))
  list(
    format = format %||% "a plain table", at = at, header = header,
    failed = sumstats_formats[[format %||% ""]]$failed,
    mark = decimal_mark(grep(",", text_of(at[!names(at) %in% text_roles]), value = TRUE)),
    n = if (length(counted) == 2) effective_size(counts[1], counts[2])
  )
}

# A column that was chosen displaces those that would be preferred to it, or that belong to another.
overruled <- function(found, chosen) {
  displaced <- list(
    odds.ratio = "estimate", statistic = c("estimate", "odds.ratio", test_roles),
    p.value = test_roles, log10p = test_roles, chi.square = test_roles,
    n = c("half.n", "effective.n", "cases", "controls"), effective.n = "half.n",
    cases = c("half.n", "effective.n"),
    allele = if (!identical(found["allele"], chosen["allele"])) "frequency"
  )
  # Without an effect, only the statistic has the sign.
  if (!any(c("estimate", "odds.ratio") %in% names(c(found, chosen)))) {
    displaced[test_roles[-1]] <- list(test_roles[-1])
  }
  is_kept <- !names(found) %in% c(names(chosen), unlist(displaced[names(chosen)]))
  c(chosen, found[is_kept & !found %in% chosen])
}

# A table may hold several analyses, as MTAG's has its input in Z and its result in mtag_z. Unless
# its format says which is meant, the user must, and the tests that were not named are not used.
one_analysis <- function(at, chosen, format, header, source) {
  plain <- replace(plain_names(header), at, "")
  rivals <- header[grepl("(^|[._])(BETA|OR|Z|ZSCORE)([._]|$)", plain) &
    !grepl("95|CI|SE|LOWER|UPPER|^HM_", plain)]
  if (length(rivals) > 0 && any(c("estimate", "odds.ratio", "statistic") %in% names(chosen))) {
    return(at[!names(at) %in% setdiff(test_roles, names(chosen))])
  }
  found <- header[at[names(at) %in% c("estimate", "odds.ratio", "statistic")]]
  if (length(rivals) > 0 && length(found) > 0 && (format %||% "GCTA") == "GCTA") {
    abort(
      source, " has results in ", quoted(found), " and in ", quoted(rivals), ". Say in `columns` ",
      "which is the `estimate` or the `statistic`, and which the `allele` and `other.allele`."
    )
  }
  at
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
      !any(format %in% c("PLINK 1.9", "PLINK 2")),
    "`variant`, or `chromosome` and `position`" = !has("variant") && !has("chromosome", "position"),
    "`estimate` and `std.error`, or `statistic`" = !has("statistic") && !has("trait", "keys") &&
      !(has_effect && any(c("std.error", test_roles) %in% roles))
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
