# Saves one object of each stored kind for the tests. Run it once, in the commit that raises the
# format version: Rscript tools/make-fixtures.R

library(updasc)
x <- sparse_example$x
y <- sparse_example$y
g <- read_plink(system.file("extdata", "example.bed", package = "updasc"))

stored <- list(
  fit = updasc(x, y, nlambda = 20),
  cv = cv.updasc(x, y, nlambda = 20, foldid = rep(1:4, 25)),
  formula = updasc(breaks ~ wool + tension, warpbreaks, family = "poisson", nlambda = 5),
  gwas = updasc(g, penalty = "l0", dfmax = 5),
  genotypes = g[1:5, ],
  counts = as_genotypes(as.matrix(g[1:5, 1:20])),
  dosages = as_genotypes(as.matrix(g[1:5, 1:20]) / 2)
)
stored$predictions <- list(
  fit = predict(stored$fit, x[1:5, ], s = "lambda.hbic"), cv = predict(stored$cv, x[1:5, ]),
  formula = predict(stored$formula, newdata = warpbreaks[1:5, ]),
  gwas = predict(stored$gwas, stored$genotypes)
)
# The tests put a copy of the fileset under these names, with this time.
stored$genotypes$beds <- "copy.bed"
stored$genotypes$stamps$path <- paste0("copy.", c("bed", "bim", "fam"))
stored$genotypes$stamps$time[] <- 1e9

path <- sprintf("tests/testthat/fixtures/format-%d.rds", stored$fit$format.version)
if (file.exists(path)) stop(path, " exists, and fixtures are never remade.")
saveRDS(stored, path, compress = "xz")
