set.seed(1)
counts <- random_dosages(103, 120)
map <- data.frame(chromosome = rep(c("1", "chr2", "X"), each = 40), position = 1e4 * 1:120)
people <- data.frame(sex = rep_len(c(1, 2, 0), 103), phenotype = rnorm(103))
g <- as_genotypes(counts, map, people)
y <- unname(trait_of(counts))

test_that("a handle from a matrix is that of its fileset", {
  file <- as_fileset(counts, people, map)
  expect_equal(as.matrix(g), counts)
  expect_identical(g$samples, file$samples)
  expect_identical(g$variants, file$variants)
  expect_identical(updasc(g[-1, -2], y[-1])$beta, updasc(file[-1, -2], y[-1])$beta)
  expect_identical(marginal_scan(g, y)$statistic, marginal_scan(file, y)$statistic)
  expect_identical(relatedness(g), relatedness(file))
  kept <- function(g) dimnames(quietly(plink_qc(g, maf = 0.15, geno = 0.03, check.sex = FALSE)))
  expect_identical(kept(g), kept(file))
  expect_equal(as.matrix(read_plink(write_plink(g, tempfile()))), counts)
  for (same in list(as.data.frame(counts), Matrix::Matrix(counts, sparse = TRUE), g)) {
    expect_equal(as.matrix(as_genotypes(same)), counts)
  }
  expect_output(print(g), "103 samples x 120 variants on 3 chromosomes\nIn memory")
})

test_that("dosages are kept to a 127th, with the hard calls that PLINK 2 would make", {
  dosages <- pmin(counts + runif(length(counts), 0, 0.12), 2)
  soft <- as_genotypes(dosages)
  expect_identical(is.na(as.matrix(soft)), is.na(dosages))
  expect_lte(max(abs(as.matrix(soft) - dosages), na.rm = TRUE), 1 / 254)
  expect_equal(as.matrix(hard_calls(soft)), replace(counts, dosages - counts > 0.1, NA))
  expect_same_path(updasc(soft, y), updasc(mean_imputed(as.matrix(soft)), y))
  frequency <- colMeans(as.matrix(soft), na.rm = TRUE) / 2
  kept <- quietly(plink_qc(soft, maf = 0.2, geno = NULL, hwe = NULL, r2 = 0.1))
  expect_equal(colnames(kept), names(which(pmin(frequency, 1 - frequency) >= 0.2)))
})

test_that("the handle works in a new session, and on a cluster", {
  skip_on_cran()
  saveRDS(g[-1, ], file <- withr::local_tempfile())
  values <- in_new_r(file = file, function(file) {
    loadNamespace("updasc")
    as.matrix(readRDS(file))
  })
  expect_equal(values, counts[-1, ])
  cluster <- parallel::makeCluster(2)
  withr::defer(parallel::stopCluster(cluster))
  expect_same_path(updasc(distribute(g, cluster), y, dfmax = 10), updasc(g, y, dfmax = 10))
})

test_that("breeders' names and chromosomes are kept", {
  lines <- `rownames<-`(counts, paste("line", 1:103))
  cotton <- data.frame(chromosome = rep_len(1:26, 120), cm = 1:120 / 3)
  expect_message(named <- as_genotypes(lines, cotton), "26 is taken for an autosome")
  expect_equal(rownames(named), rownames(lines))
  expect_equal(named$variants$chromosome, as.character(cotton$chromosome))
  expect_equal(named$variants$cm, cotton$cm)
  again <- quietly(read_plink(write_plink(as_genotypes(counts, cotton), tempfile())))
  expect_equal(again$variants$chromosome, as.character(cotton$chromosome))
})

test_that("other codings and mismatched tables are named", {
  expect_error(as_genotypes(counts - 1), "has -1 at row.*x \\+ 1")
  expect_error(as_genotypes(counts + 1), "has 3 at row.*x - 1")
  expect_error(as_genotypes(replace(counts, 105, -9)), "row 2, column 2 .*make it NA")
  expect_error(as_genotypes(replace(counts, 1, Inf)), "has Inf")
  expect_error(as_genotypes(counts * NA), "nothing but NA")
  expect_error(as_genotypes(matrix("AA", 2, 2)), "`x` must be a numeric matrix")
  expect_message(as_genotypes(pmin(counts, 1)), "give 2 \\* x")
  expect_error(as_genotypes(counts, map[-1, ]), "`variants` must be a data frame with 120 rows")
  expect_error(as_genotypes(counts, samples = 1:103), "`samples` must be a data frame")
  expect_error(as_genotypes(counts, data.frame(id = rev(colnames(counts)))), "another order")
  expect_error(as_genotypes(counts, NULL, data.frame(IID = rev(rownames(counts)))), "another order")
  expect_error(as_genotypes(counts[c(1, 1), ]), "\"s1\" appears twice")
  expect_error(read_pheno(g = g), "`file` is missing")
  expect_error(as.matrix(replace(g, "beds", list(list(raw(3))))), "damaged")
})

test_that("a matrix with NA, and HapMap and BIMBAM files, lead to as_genotypes()", {
  for (genetic in list(relatedness, principal_components)) {
    expect_error(genetic(counts), "`g` has NA at row [0-9]+, column 1 .*as_genotypes")
  }
  for (genetic in list(plink_qc, find_loci)) expect_error(genetic(counts), "as_genotypes.*NA")
  expect_error(read_plink(text_file("rs#\talleles\tchrom\tpos")), "HapMap.*as_genotypes")
  for (line in c("rs1, A, T, 0.02, 0.80, 1.50", "rs1 A T NA 2 1")) {
    expect_error(read_plink(text_file(line)), "BIMBAM.*as_genotypes")
  }
})

test_that("a dosage within 0.1 of a whole number has a hard call", {
  g <- as_genotypes(matrix(c(0.1, 0.9, 1.1, 1.9, 0.11, 1.89)))
  expect_equal(as.vector(as.matrix(hard_calls(g))), c(0, 1, 1, 2, NA, NA))
})
