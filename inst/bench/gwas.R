# Paths to 300 SNPs on the medium study, beside PLINK's quality control.

benchmark <- function() {
  part <- mosaic_study("medium")$train
  prefix <- sub("[.]bed$", "", part$g$beds)
  ours <- function(penalty) {
    function() updasc(part$g, part$y, covariates = part$covariates, penalty = penalty, dfmax = 300)
  }
  seconds <- race(rounds = 3, list(
    "updasc MCP" = ours("mcp"), "updasc l0" = ours("l0"), "updasc lasso" = ours("lasso"),
    "read_plink()" = function() read_plink(prefix),
    "plink_qc()" = function() suppressMessages(plink_qc(part$g, geno = 0.05)),
    "PLINK's filters" = function() {
      run_plink(
        "--bfile", prefix, "--maf 0.01 --geno 0.05 --hwe 1e-4 --write-snplist --threads 1",
        "--out", tempfile()
      )
    }
  ))
  list(gwas = data.frame(
    method = names(seconds), seconds = seconds, times_plink = seconds / seconds[["PLINK's filters"]]
  ))
}
