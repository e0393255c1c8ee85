# HDL cholesterol in 1,594 mice, on 10,346 SNPs.

library(updasc)
data(mice, package = "BGLR")
measured <- !is.na(mice.pheno$Biochem.HDL)
snps <- mice.X[measured, ]
hdl <- mice.pheno$Biochem.HDL[measured]
sex <- mice.pheno[measured, "GENDER", drop = FALSE]

seconds <- system.time(fit <- updasc(snps, hdl, covariates = sex))[["elapsed"]]
print(fit)
cat("The path took", seconds, "seconds.\n\n")
print(summary(fit, s = "lambda.refit"))

dir.create("out", showWarnings = FALSE)
pdf("out/demo.pdf", width = 8, height = 5.5)
plot(fit, label = 10, main = "Mouse HDL cholesterol")
invisible(dev.off())
cat("\nThe plot of the path is in out/demo.pdf.\n")
