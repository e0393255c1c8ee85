# HDL cholesterol in 1,594 related mice, on 10,346 SNPs: its loci, and a prediction.

library(updasc)
data(mice, package = "BGLR")
measured <- !is.na(mice.pheno$Biochem.HDL)
# The map is in centimorgans, each of which stands for a megabase here.
map <- data.frame(chromosome = mice.map$chr, position = round(1e6 * mice.map$mbp))
g <- as_genotypes(mice.X[measured, ], map)
hdl <- mice.pheno$Biochem.HDL[measured]
sex <- mice.pheno[measured, "GENDER", drop = FALSE]

seconds <- system.time(loci <- find_loci(g, hdl, covariates = sex))[["elapsed"]]
print(loci)
cat(sprintf("\nThat took %.1f seconds.\n\n", seconds))

set.seed(1)
new <- sample(nrow(g), 300)
seconds <- system.time(
  average <- average_models(g[-new, ], hdl[-new], covariates = sex[-new, , drop = FALSE])
)[["elapsed"]]
print(average)
score <- predict(average, g[new, ], type = "score")[, 1]
cat(sprintf(
  "\nThat took %.1f seconds. In %d other mice, score and trait have a correlation of %.2f.\n",
  seconds, length(new), cor(score, resid(lm(hdl ~ sex$GENDER))[new])
))

dir.create("out", showWarnings = FALSE)
pdf("out/demo.pdf", width = 10, height = 4.5)
plot(loci)
invisible(dev.off())
cat("The Manhattan and QQ plots are in out/demo.pdf.\n")
