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

# The pairs from `cutoff` up are those of the whole matrix. Returns whether the screen found them.
expect_all_relatives <- function(people, cutoff, band_bytes = capacity$band_bytes, threads = 1) {
  search <- core_relatives
  screened <- NULL
  on.exit(assignInNamespace("core_relatives", search, "updasc"))
  assignInNamespace("core_relatives", ns = "updasc", function(...) {
    found <- do.call(search, c(head(list(...), -1), band_bytes))
    screened <<- found$screened
    found
  })
  expected <- relatedness(people)
  expected[expected < cutoff & row(expected) != col(expected)] <- 0
  expect_gt(sum(expected != 0), nrow(people))
  expect_lt(largest_gap(relatedness(people, cutoff, threads), expected), 1e-10)
  screened
}

test_that("the screen loses no pair, however close to the cutoff", {
  set.seed(2)
  siblings <- sibling_dosages(151, 3001)
  gaps <- runif(length(siblings)) < rep(c(0.01, 0.4), c(290, 12))
  frequency <- runif(3001, 0.2, 0.8) + matrix(runif(3 * 3001, -0.15, 0.15), 3001)
  drifted <- matrix(rbinom(302 * 3001, 2, t(frequency[, rep_len(1:3, 302)])), 302)
  studies <- list(
    complete = siblings, gappy = replace(siblings, gaps, NA), few = siblings[, 1:23],
    inbred = replace(2 * (siblings > 0), gaps, NA),
    populations = replace(drifted, gaps, NA)
  )
  for (study in names(studies)) {
    people <- as_genotypes(studies[[study]])
    whole <- relatedness(people)
    # In the thick of the pairs, where any error of the screen carries some across.
    cutoff <- sort(whole[lower.tri(whole)], decreasing = TRUE)[75] - 1e-9
    screened <- expect_all_relatives(people, cutoff)
    if (study != "populations") expect_true(screened, label = study)
  }
  uncertain <- pmin(pmax(siblings + rnorm(length(siblings), sd = 0.2), 0), 2)
  expect_true(expect_all_relatives(uncertain, 0.45))
  expect_false(expect_all_relatives(uncertain, 0.02))
})

test_that("the screen follows views, bands, kernel sets and threads", {
  set.seed(3)
  siblings <- sibling_dosages(700, 500)
  siblings[runif(length(siblings)) < 0.01] <- NA
  people <- as_genotypes(siblings)[sample(1400, 1111), ]
  first <- relatedness(people, 0.45, threads = 1)
  for (kernels in core_kernel_sets()) {
    withr::local_options(updasc.kernels = kernels)
    expect_true(expect_all_relatives(people, 0.45, band_bytes = 4e4, threads = 2))
  }
  expect_identical(relatedness(people, 0.45, threads = 2), first)
  # Sums over this many variants outgrow 16 bits.
  rare <- random_dosages(20, 40000, missing = 0, frequency = 0.02)
  expect_true(expect_all_relatives(rbind(rare, rare[1, ]), 0.5))
})

test_that("close relatives are the pairs that KING finds", {
  skip_without_plink("plink2")
  flags <- "--make-king-table --king-table-filter 0.125"
  out <- run_plink2("--bfile", strip_extension(g$beds), flags)
  theirs <- read.delim(paste0(out, ".kin0"))
  ours <- Matrix::summary(Matrix::triu(relatedness(g, cutoff = 0.25), 1))
  expect_equal(nrow(theirs), 75)
  expect_setequal(paste(rownames(g)[ours$i], rownames(g)[ours$j]), paste(theirs$IID2, theirs$IID1))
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

test_that("pruning keeps what its rule keeps on plain correlations", {
  set.seed(4)
  linked <- random_dosages(1100, 500, missing = 0)
  for (j in 2:500) {
    copied <- runif(1100) < runif(1, 0.2, 0.6)
    linked[copied, j] <- linked[copied, max(j - sample(c(1, 2, 70, 140), 1), 1)]
  }
  linked[runif(length(linked)) < 0.1] <- NA
  by_rule <- function(dosages) {
    filled <- mean_imputed(dosages)
    candidates <- which(abs(colMeans(filled) - 1) <= 0.98 & apply(filled, 2, sd) > 0)
    kept <- integer()
    for (batch in split(candidates, (seq_along(candidates) - 1) %/% 64)) {
      older <- head(kept, -64)
      for (j in batch) {
        others <- filled[, setdiff(kept, older), drop = FALSE]
        if (all(cor(others, filled[, j])^2 <= 0.2 + 1e-12)) kept <- c(kept, j)
      }
    }
    kept
  }
  for (rows in list(1:1100, sample(1100, 1050), sample(1100, 25))) {
    expected <- by_rule(linked[rows, ])
    expect_lt(length(expected), 450)
    for (kernels in core_kernel_sets()) {
      withr::local_options(updasc.kernels = kernels)
      expect_equal(unlinked_variants(as_genotypes(linked)[rows, ], runtime_settings()), expected)
    }
  }
  filled <- mean_imputed(linked)
  expect_equal(unlinked_variants(filled, runtime_settings()), by_rule(linked))
})

expect_eigenvectors <- function(components, dosages) {
  filled <- mean_imputed(dosages[, attr(components, "variants")])
  means <- colMeans(filled)
  products <- tcrossprod(scale(filled, means, sqrt(means * (1 - means / 2)))) / ncol(filled)
  values <- eigen(products, symmetric = TRUE, only.values = TRUE)$values[seq_len(ncol(components))]
  expect_equal(attr(components, "eigenvalues"), values, tolerance = 1e-5)
  expect_lt(largest_gap(crossprod(components), diag(ncol(components))), 1e-10)
  residuals <- products %*% components - t(t(components) * values)
  expect_true(all(sqrt(colSums(residuals^2)) < 1e-4 * values + 1e-6 * values[1]))
}

test_that("components without any structure are eigenvectors, on all kernels and threads", {
  set.seed(5)
  plain <- random_dosages(603, 1101)
  rows <- sample(603, 450)
  people <- as_genotypes(plain)[rows, ]
  first <- principal_components(people, threads = 1)
  expect_eigenvectors(first, plain[rows, ])
  expect_identical(principal_components(people, threads = 2), first)
  for (kernels in core_kernel_sets()) {
    withr::local_options(updasc.kernels = kernels)
    expect_equal(principal_components(people), first, tolerance = 1e-5)
  }
  expect_eigenvectors(principal_components(people, 40), plain[rows, ])
  expect_eigenvectors(principal_components(mean_imputed(plain), 3), plain)
})

test_that("components cope with few samples, few variants and copies of a few people", {
  set.seed(6)
  few <- random_dosages(30, 400, missing = 0)
  for (counts in list(few, random_dosages(300, 12, missing = 0), few[rep(1:8, 40), ])) {
    rownames(counts) <- NULL
    k <- min(10, length(unlinked_variants(counts, runtime_settings())) - 1)
    expect_eigenvectors(principal_components(as_genotypes(counts), k), counts)
    expect_eigenvectors(principal_components(counts, k), counts)
  }
})

test_that("the Lanczos method finds repeated and zero eigenvalues, or says that it failed", {
  values <- c(5, 5, 2, rep(0, 297))
  found <- leading_eigenvectors(300, 6, width = 16, function(vectors) values * vectors)
  expect_equal(found$values, values[1:6])
  expect_equal(crossprod(found$vectors), diag(6))
  expect_error(
    leading_eigenvectors(300, 6, 2, function(vectors) 1:300 * vectors, most_steps = 5), "converge"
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
