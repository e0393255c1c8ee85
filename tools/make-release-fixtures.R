# Saves what the installed release makes and answers: Rscript tools/make-release-fixtures.R

library(updasc)
source("tests/testthat/helper-release.R")
g <- read_plink(system.file("extdata", "example.bed", package = "updasc"))
objects <- release_objects(g)
path <- sprintf("tests/testthat/fixtures/release-%s.rds", packageVersion("updasc"))
if (file.exists(path)) stop(path, " exists, and fixtures are never remade.")
saveRDS(list(objects = objects, answers = release_answers(objects, g)), path, compress = "xz")
