set.seed(1)
dosages <- sibling_dosages(75, 4200)
g <- on_chromosomes(dosages, 3, samples = data.frame(phenotype = rnorm(150)))

by_definition <- function(dosages) {
  products <- tcrossprod(scale(mean_imputed(dosages), scale = FALSE))
  products / mean(diag(products))
}

test_that("relatedness is GEMMA's and PLINK's, up to its scale", {
  skip_without_plink()
  prefix <- strip_extension(g$beds)
  gap <- function(file) {
    theirs <- as.matrix(read.table(file))
    largest_gap(relatedness(g), theirs / mean(diag(theirs)))
  }
  expect_lt(gap(paste0(run_plink(prefix, "--make-rel cov square"), ".rel")), 1e-5)
  expect_lt(gap(paste0(run_gemma(prefix, "-gk 1"), ".cXX.txt")), 1e-8)
})

test_that("relatedness follows views, gaps, kernel sets and threads, and leaves out Y", {
  rows <- sample(150, 101)
  for (kernels in core_kernel_sets()) {
    withr::local_options(updasc.kernels = kernels)
    expect_equal(relatedness(g[rows, ], threads = 2), by_definition(dosages[rows, ]))
  }
  expect_equal(relatedness(dosages), by_definition(dosages))
  gappy <- replace(dosages, runif(length(dosages)) < 0.05, NA)
  expect_lt(largest_gap(relatedness(as_genotypes(gappy)), by_definition(gappy)), 1e-3)
  sexed <- as_genotypes(dosages, variants = data.frame(chromosome = rep(c("X", "Y"), 2100)))
  expect_equal(relatedness(sexed), by_definition(dosages[, c(TRUE, FALSE)]))
})

test_that("a cutoff keeps the diagonal and the close pairs, across tiles of samples", {
  close <- relatedness(g, cutoff = 0.2)
  expect_s4_class(close, "dsCMatrix")
  expect_equal(length(close@x), 150 + 75)
  expect_equal(close[cbind(1:75, 76:150)], relatedness(g)[cbind(1:75, 76:150)])
  many <- sibling_dosages(2100, 70)
  expected <- by_definition(many)
  expected[expected < 0.5 & row(expected) != col(expected)] <- 0
  expect_lt(largest_gap(relatedness(many, cutoff = 0.5), expected), 1e-10)
})

test_that("components can be taken out of a sparse kinship", {
  components <- principal_components(g, 2)
  projection <- diag(150) - tcrossprod(components)
  found <- genetic_relationships(g, 1:150, runtime_settings(), 0.1, components)
  expected <- projection %*% relatedness(g) %*% projection
  expect_lt(largest_gap(found, expected * (expected >= 0.1)), 1e-10)
})

test_that("components are PLINK's on the pruned variants, and ignore a long block of linkage", {
  skip_without_plink()
  set.seed(1)
  origin <- rep(1:3, each = 100)
  frequency <- runif(1500, 0.2, 0.8) + matrix(runif(4500, -0.15, 0.15), 1500)
  drifted <- matrix(rbinom(300 * 1500, 2, t(frequency[, origin])), 300)
  drifted[, 501:800] <- drifted[, 500]
  people <- as_genotypes(drifted)
  seed <- .Random.seed
  components <- principal_components(people, 2)
  expect_identical(.Random.seed, seed)
  used <- attr(components, "variants")
  expect_equal(intersect(used, 500:800), 500)
  expect_gt(min(cancor(components, outer(origin, 1:2, "=="))$cor), 0.95)
  out <- run_plink(write_plink(people[, used], tempfile()), "--pca 2")
  theirs <- as.matrix(read.table(paste0(out, ".eigenvec"))[3:4])
  expect_gt(min(abs(diag(cor(components, theirs)))), 0.9999)
  expect_equal(
    attr(components, "eigenvalues"), scan(paste0(out, ".eigenval"), quiet = TRUE), tolerance = 1e-4
  )
})

test_that("what is not genotypes is refused", {
  expect_error(relatedness(sparse_example$x), "`g` must be genotypes")
  expect_error(relatedness(g[c(1, 1, 2), ]), "repeats samples")
  expect_error(relatedness(g, cutoff = 0), "`cutoff`")
  expect_error(relatedness(matrix(1, 5, 5)), "No variant varies")
  expect_error(relatedness(matrix(0, 20001, 1)), "cutoff = 0.05")
  expect_error(principal_components(g[, 1:3]), "`k` must be below")
})
