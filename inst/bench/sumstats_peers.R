# The peers of sumstats.R, in a process of their own:
#   Rscript sumstats_peers.R (scores | loci) RESULT PANEL STATISTICS...
# The statistics are GWAS-SSF, for the panel's A1.

arguments <- commandArgs(trailingOnly = TRUE)
timed <- function(code) c(seconds = system.time(code)[["elapsed"]], list(value = code))

started <- proc.time()[["elapsed"]]
panel <- bigsnpr::snp_attach(bigsnpr::snp_readBed(paste0(arguments[3], ".bed"), tempfile()))
genotypes <- bigsnpr::snp_fastImputeSimple(panel$genotypes)
used <- which(bigsnpr::snp_MAF(genotypes) * 2 * nrow(genotypes) >= 5)
reading <- proc.time()[["elapsed"]] - started
chromosomes <- split(used, panel$map$chromosome[used])

statistics_in <- function(file) {
  table <- bigreadr::fread2(file)
  sites <- paste(panel$map$chromosome, panel$map$physical.pos)
  table <- table[match(sites, paste(table$chromosome, table$base_pair_location)), ]
  data.frame(beta = table$beta, beta_se = table$standard_error, n_eff = table$n)
}

# As bigsnpr's tutorial has them, with a window of 500 variants and three chains of 400 sweeps.
scores <- function(files) {
  linkage <- timed({
    blocks <- Matrix::bdiag(
      lapply(chromosomes, function(own) bigsnpr::snp_cor(genotypes, ind.col = own))
    )
    list(matrix = bigsparser::as_SFBM(blocks, compact = TRUE), scores = Matrix::colSums(blocks^2))
  })
  correlations <- linkage$value$matrix
  in_panel <- function(beta) {
    all <- matrix(0, ncol(genotypes), NCOL(beta))
    all[unlist(chromosomes), ] <- replace(beta, is.na(beta), 0)
    all
  }
  lapply(files, function(file) {
    auto <- timed({
      own <- statistics_in(file)[unlist(chromosomes), ]
      start <- bigsnpr::snp_ldsc(
        linkage$value$scores, nrow(own), (own$beta / own$beta_se)^2, own$n_eff, blocks = NULL
      )
      set.seed(1)
      chains <- bigsnpr::snp_ldpred2_auto(
        correlations, own, start[["h2"]], c(1e-3, 1e-2, 1e-1), burn_in = 200, num_iter = 200,
        allow_jump_sign = FALSE, shrink_corr = 0.95
      )
      ranges <- vapply(chains, function(chain) diff(range(chain$corr_est)), numeric(1))
      kept <- which(ranges > 0.95 * stats::quantile(ranges, 0.95, na.rm = TRUE))
      rowMeans(vapply(chains[kept], `[[`, numeric(nrow(own)), "beta_est"))
    })
    list(
      ldpred2 = in_panel(auto$value), seconds = reading + linkage$seconds + auto$seconds,
      lassosum2 = in_panel(bigsnpr::snp_lassosum2(correlations, own))
    )
  })
}

# The credible sets of susie_rss, best variant first, in each stretch of 500 variants with a signal.
loci <- function(file) {
  own <- statistics_in(file)
  z <- own$beta / own$beta_se
  stretches <- lapply(chromosomes, function(all) split(all, (seq_along(all) - 1) %/% 500))
  stretches <- Filter(function(at) max(abs(z[at])) > 4, unlist(stretches, recursive = FALSE))
  timed(unlist(recursive = FALSE, lapply(stretches, function(at) {
    fit <- suppressWarnings(susieR::susie_rss(z[at], stats::cor(genotypes[, at]), max(own$n_eff)))
    lapply(fit$sets$cs, function(set) at[set[order(-fit$pip[set])]])
  })))
}

saveRDS(get(arguments[1])(arguments[-(1:3)]), arguments[2], compress = FALSE)
