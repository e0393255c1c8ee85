# Draws the picture of the README's example.

library(updasc)
bed <- system.file("extdata", "example.bed", package = "updasc")
g <- plink_qc(read_plink(bed))
pheno <- read_pheno(sub("bed$", "pheno", bed), g)
png("man/figures/loci.png", width = 1300, height = 440, res = 140)
plot(find_loci(g, pheno$trait, covariates = pheno[c("age", "site")]))
invisible(dev.off())
