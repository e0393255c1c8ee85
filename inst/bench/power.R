# The power and the calibration of the medium study's scan, and its loci. With UPDASC_BOLT set, the
# scan is raced against BOLT-LMM, which takes up to an hour.

# The study's effects, but for those on chromosome 5.
with_null_chromosome <- function(study, chromosomes) {
  is_null <- chromosomes == "5"
  kept <- !is_null[study$causal]
  set.seed(2)
  y <- heritable_trait(genetic_values(study$g, study$causal[kept], study$effects[kept]))
  list(y = y, causal = study$causal[kept], is_null = is_null)
}

scan_row <- function(test, trait, scan) {
  seconds <- system.time(p <- scan())[["elapsed"]]
  chi_squares <- stats::qchisq(pmax(p, 1e-300), 1, lower.tail = FALSE)
  data.frame(
    test, causal = mean(chi_squares[trait$causal], na.rm = TRUE),
    null = mean(chi_squares[trait$is_null], na.rm = TRUE),
    significant = sum(p[trait$causal] < 5e-8, na.rm = TRUE), seconds
  )
}

bolt_p_values <- function(g, y) {
  files <- tempfile(c("pheno", "stats"))
  table <- data.frame(FID = 0, IID = rownames(g), y)
  utils::write.table(table, files[1], quote = FALSE, row.names = FALSE)
  stopifnot(system2("bolt", stdout = FALSE, timeout = time_limit(3600), c(
    "--bfile", prefix_of(g), "--phenoFile", files[1], "--phenoCol y --lmmForceNonInf",
    "--LDscoresUseChip --numThreads 1 --statsFile", files[2]
  )) == 0)
  found <- utils::read.delim(files[2])
  found$P_BOLT_LMM[match(colnames(g), found$SNP)]
}

scan_power <- function(study) {
  g <- study$g
  trait <- with_null_chromosome(study, g$variants$chromosome[g$columns])
  case <- as.numeric(trait$y > stats::quantile(trait$y, 0.9))
  cut <- g
  cut$variants$chromosome <- as.character(sort(rep_len(1:22, ncol(g))))
  cut_trait <- with_null_chromosome(study, cut$variants$chromosome)
  auto <- function(...) function() marginal_scan(..., kinship = "auto")$p.value
  rbind(
    scan_row("plain", trait, function() marginal_scan(g, trait$y, kinship = FALSE)$p.value),
    scan_row("auto", trait, auto(g, trait$y)),
    scan_row("auto, 22 chromosomes", cut_trait, auto(cut, cut_trait$y)),
    scan_row("auto, cases", trait, auto(g, case, family = "binomial")),
    scan_row("auto, cases as 0 and 1", trait, auto(g, case, family = "gaussian")),
    if (nzchar(Sys.getenv("UPDASC_BOLT"))) {
      scan_row("BOLT-LMM", trait, function() bolt_p_values(g, trait$y))
    }
  )
}

benchmark <- function() {
  study <- mosaic_study("medium")$train
  list(scan_power = scan_power(study), polygenic_loci = polygenic_loci(study))
}
