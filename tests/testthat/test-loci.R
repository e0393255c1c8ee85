test_that("find_loci() finds the example's effects, says what it did, and draws them", {
  withr::local_pdf(NULL)
  g <- read_plink(example_file("bed"))
  set.seed(1)
  seed <- .Random.seed
  loci <- find_loci(g)
  expect_identical(.Random.seed, seed)
  table <- as.data.frame(loci)
  expect_true(all(c("snp50", "snp51", "snp150", "snp300") %in% unlist(table$credible.set)))
  expect_equal(table, discoveries(loci, g, s = loci$lambda))
  expect_equal(tidy(loci)$term, table$variable)
  expect_output(print(loci), "(?s)l0.*mixed model.*with swaps.*q <= 0.05", perl = TRUE)
  expect_true(all(certify(loci, g)$coordinatewise))
  expect_silent(plot(loci))
  expect_silent(plot(loci, locus = "snp150"))
  expect_equal(sum(plot_manhattan(loci)$selected), nrow(table))
  expect_error(plot(loci, locus = 99), "`locus`")

  noise <- find_loci(g, rnorm(300))
  expect_output(print(noise), "No locus was found")
  expect_silent(plot(noise))
  expect_equal(find_loci(g, penalty = "mcp", kinship = FALSE)$updasc.fit$penalty, "mcp")
  expect_error(find_loci(g, lambda = 1), "no use for `lambda`")
  expect_error(find_loci(as.matrix(g)), "`g` must be genotypes")
})

test_that("among related mice, only the mixed model keeps false loci out", {
  skip_on_cran()
  mice <- package_data("mice", "BGLR")
  x <- scale(mice$mice.X)
  g <- as_genotypes(mice$mice.X, variants = data.frame(
    chromosome = mice$mice.map$chr, position = round(1e6 * mice$mice.map$mbp)
  ))
  set.seed(1)
  causal <- c(1000, 3000, 5000, 7000, 9000)
  y <- drop(x[, causal] %*% rep(0.2, 5) + sqrt(0.4) * scale(x %*% rnorm(ncol(x)))) +
    rnorm(nrow(x), sd = sqrt(0.4))
  linked <- function(kinship) {
    loci <- find_loci(g, y, kinship = kinship)$loci
    cor(x[, loci$variable[loci$stands.out]], x[, causal])^2 > 0.3
  }
  mixed <- linked("auto")
  expect_gte(sum(colSums(mixed) > 0), 4)
  expect_equal(sum(rowSums(mixed) == 0), 0)
  expect_warning(plain <- linked(FALSE), "polygenicity")
  expect_gt(sum(rowSums(plain) == 0), 5)
})

test_that("a large study gets components and a sparse kinship, and cases their mixed model", {
  skip_on_cran()
  set.seed(1)
  dosages <- rbind(sibling_dosages(1300, 1500), sibling_dosages(1300, 1500))
  g <- on_chromosomes(unname(dosages), 3)
  families <- c(rep(rnorm(1300), 2), 1 + rep(rnorm(1300), 2))
  case <- rbinom(5200, 1, plogis(2 * families + 1.2 * dosages[, 700] - 5))
  loci <- find_loci(g, case, family = "binomial")
  expect_match(toString(loci$steps), "10 principal components.*pairs related.*Mixed model")
  expect_equal(loci$loci$variable, "V700")
  expect_equal(discoveries(loci, g, case), loci$loci)
  given <- certify(loci, g, case, covariates = loci$covariates, kinship = loci$kinship)
  expect_true(all(given$coordinatewise))
  expect_lt(abs(attr(loci$scan, "inflation") - 1), 0.2)
})
