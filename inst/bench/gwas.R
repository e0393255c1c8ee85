# Single-variant tests beside PLINK's. Each side starts from the files, on one thread, and the last
# column shows that they did the same work.

timed_pair <- function(task, peer, ours, theirs, disagreement) {
  result <- race_keeping(list(ours = ours, theirs = theirs), rounds = 3)
  seconds <- result$seconds
  data.frame(
    task = task, s = seconds[["ours"]], peer = peer, peer_s = seconds[["theirs"]],
    times_faster = seconds[["theirs"]] / seconds[["ours"]],
    disagreement = disagreement(result$values$ours)
  )
}

# The disagreement is the largest in a t statistic.
single_variants <- function(part, out = tempfile()) {
  prefix <- prefix_of(part$g)
  table <- data.frame(FID = 0, IID = rownames(part$g), y = part$y, part$covariates)
  utils::write.table(table, file <- tempfile(), quote = FALSE, row.names = FALSE)
  timed_pair(
    "single-variant tests, small study", "PLINK 2",
    function() {
      g <- read_plink(prefix)
      pheno <- suppressMessages(read_pheno(file, g))
      marginal_scan(g, pheno$y, pheno[paste0("X", 1:20)])
    },
    function() {
      run_plink(
        "--bfile", prefix, "--pheno", file, "--pheno-name y --covar", file,
        "--covar-name X1-X20 --glm hide-covar --threads 1 --out", out,
        program = "plink2"
      )
    },
    function(scan) {
      theirs <- utils::read.delim(paste0(out, ".y.glm.linear"))
      max(abs(abs(scan$statistic) - abs(theirs$T_STAT)), na.rm = TRUE)
    }
  )
}

benchmark <- function() list(gwas = single_variants(mosaic_study("small")$train))
