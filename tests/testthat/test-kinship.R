set.seed(1)
dosages <- sibling_dosages(150, 600)
age <- rnorm(300)
liability <- drop(dosages[, c(10, 300)] %*% c(1, -1)) + rep(rnorm(150), 2) + age / 2
y <- liability + rnorm(300, sd = 0.7)
case <- rbinom(300, 1, plogis(2 * (liability - 0.5)))
g <- on_chromosomes(dosages, 3, samples = data.frame(phenotype = y))
pedigree <- kronecker(matrix(c(1, 0.5, 0.5, 1), 2), diag(150))
dimnames(pedigree) <- dimnames(dosages)[c(1, 1)]

test_that("a mixed path is the plain path of the whitened data, for every penalty", {
  weights <- runif(300, 0.5, 2)
  for (penalty in all_penalties) {
    fit <- updasc(
      g, y, penalty = penalty, covariates = age, weights = weights, kinship = pedigree, dfmax = 15,
      standardize = FALSE
    )
    h <- fit$settings$mixed$heritability
    covariance <- h * pedigree / (1 - mean(pedigree)) + (1 - h) * diag(mean(weights) / weights)
    root <- with(eigen(covariance), vectors %*% (t(vectors) / sqrt(values)))
    centred <- t(t(dosages) - colSums(weights * dosages) / sum(weights))
    plain <- updasc(
      root %*% centred, root %*% y, penalty = penalty, covariates = root %*% cbind(age, 1),
      intercept = FALSE, standardize = FALSE, dfmax = 15,
      # Its factors are rescaled with one more covariate.
      lambda = fit$lambda * 601 / 602
    )
    expect_lt(largest_gap(fit$beta, plain$beta), 1e-7)
    expect_lt(largest_gap(root %*% predict(fit, g, newcovariates = age), predict(
      plain, root %*% centred, newcovariates = root %*% cbind(age, 1)
    )), 1e-7)
    report <- certify(fit, g, y, weights = weights, covariates = age, kinship = pedigree)
    expect_true(all(report$coordinatewise))
  }
  expect_false(all(
    certify(fit, g, y, weights = weights, covariates = age, kinship = diag(300))$coordinatewise
  ))
})

test_that("every kind of x and of kinship gives the same fit, matched by sample ID", {
  for (family in c("gaussian", "binomial")) {
    response <- if (family == "gaussian") y else case
    path <- function(x, kinship) {
      updasc(x, response, family, "l0", kinship = kinship, swaps = TRUE, dfmax = 8, nlambda = 40)
    }
    fit <- path(g, pedigree)
    expect_equal(selected(fit, "lambda.refit"), c(10, 300))
    expect_true(all(certify(fit, g, response, kinship = pedigree)$coordinatewise))
    shuffled <- sample(300)
    expect_same_path(path(g, as_sparse(pedigree[shuffled, shuffled] / 2)), fit)
    for (x in list(dosages + 0.5, as_sparse(dosages), as_operator(dosages))) {
      expect_lt(largest_gap(path(x, as_sparse(pedigree))$beta, fit$beta), 1e-7)
    }
    expect_same_path(path(g, TRUE), path(dosages, relatedness(g)))
  }
  expect_output(print(fit), "Mixed model with heritability")
})

test_that("samples that are left out leave the kinship too", {
  rows <- sample(300, 250)
  gappy <- replace(y, -rows, NA)
  fit <- quietly(updasc(g, gappy, kinship = as_sparse(pedigree), dfmax = 8))
  expect_same_path(fit, updasc(g[rows, ], y[rows], kinship = pedigree, dfmax = 8))
  table <- data.frame(gappy, unname(dosages))
  from_formula <- quietly(updasc(gappy ~ ., table, kinship = unname(pedigree), dfmax = 8))
  expect_lt(largest_gap(from_formula$beta, fit$beta), 1e-7)
  s <- fit$lambda[3] * 0.99
  exact <- quietly(coef(fit, s, exact = TRUE, x = g, y = gappy, kinship = pedigree))
  expected <- coef(updasc(g[rows, ], y[rows], kinship = pedigree, lambda = s))
  expect_lt(largest_gap(exact, expected), 1e-7)
})

test_that("the whitened norms of many genotypes are those of their matrix, on every kernel set", {
  many <- random_dosages(2100, 13)
  pairs <- kronecker(matrix(c(1, 0.5, 0.5, 1), 2), Matrix::Diagonal(1050))
  factor <- covariance_factor(pairs, 0.5, 0.5)
  centred <- scale(mean_imputed(many), scale = FALSE)
  expected <- colMeans(
    centred * as.matrix(Matrix::solve((pairs + Matrix::Diagonal(2100)) / 2, centred))
  )
  for (kernels in core_kernel_sets()) {
    withr::local_options(updasc.kernels = kernels)
    equal <- rep(1 / 2100, 2100)
    found <- with_design(as_genotypes(many), 1:2100, equal, runtime_settings(), function(design) {
      whitened_deviations(design, factor)
    })
    expect_equal(found^2, unname(expected))
  }
})

test_that("a large mixed model is optimal", {
  skip_on_cran()
  many <- sibling_dosages(600, 1100)
  trait <- drop(many %*% rnorm(1100, sd = 0.05)) + rep(rnorm(600), 2) + rnorm(1200)
  pairs <- kronecker(matrix(c(1, 0.5, 0.5, 1), 2), Matrix::Diagonal(600))
  fit <- updasc(many, trait, tau = 30, kinship = pairs, dfmax = 700, nlambda = 30)
  expect_gt(max(fit$df), 500)
  expect_true(certify(fit, many, trait, min(fit$lambda), kinship = pairs)$coordinatewise)
})

test_that("heritability and mixed-model tests are GEMMA's, with and without the own chromosome", {
  gemma_scan <- function(kinship) {
    write.table(kinship, file <- tempfile(), row.names = FALSE, col.names = FALSE)
    out <- run_gemma(strip_extension(g$beds), "-k", file, "-lmm 1")
    line <- grep("^## pve estimate", readLines(paste0(out, ".log.txt")), value = TRUE)
    list(h = as.numeric(sub(".*= ", "", line)), table = read.delim(paste0(out, ".assoc.txt")))
  }
  for (kinship in list(pedigree, relatedness(g))) {
    theirs <- gemma_scan(kinship)
    expect_lt(abs(updasc(g, kinship = kinship, dfmax = 1)$heritability - theirs$h), 0.01)
    ours <- marginal_scan(g, kinship = kinship)
    expect_gt(cor(ours$log10p, -log10(theirs$table$p_wald)), 0.99)
    expect_equal(ours$estimate, theirs$table$beta, tolerance = 0.02)
  }
  theirs <- gemma_scan(relatedness(g[, -(1:200)]))$table[1:200, ]
  expect_gt(cor(marginal_scan(g, kinship = TRUE)$log10p[1:200], -log10(theirs$p_wald)), 0.99)
})

test_that("leaving a chromosome out is exact, whether it has few variants or many", {
  uneven <- as_genotypes(dosages, variants = data.frame(chromosome = rep(1:2, c(100, 500))))
  scan <- marginal_scan(uneven, y, age, kinship = TRUE)
  h <- attr(scan, "heritability")
  centred <- scale(dosages, scale = FALSE)
  for (j in c(10, 300)) {
    others <- if (j == 10) 101:600 else 1:100
    covariance <- h * tcrossprod(centred[, others]) / mean(rowSums(centred^2)) + (1 - h) * diag(300)
    white <- solve(t(chol(covariance)), cbind(y, dosages[, j], 1, age))
    expect_equal(scan$statistic[j], coef(summary(lm(white[, 1] ~ 0 + white[, -1])))[1, 3])
  }
})

test_that("the fit for cases solves the equations of penalized quasi-likelihood", {
  observed <- observations(g, case, "binomial", NULL, NULL, age)
  observed$kinship <- list(matrix = pedigree)
  model <- prepare_model(observed, TRUE)
  mixed <- fit_components(list(observed = observed, model = model, runtime = runtime_settings()))
  expect_gt(mixed$heritability, 0.1)
  residual <- case - plogis(mixed$eta + model$response$offset)
  random <- pi^2 / 3 * mixed$heritability / (1 - mixed$heritability) * pedigree %*% residual
  expect_lt(max(abs(crossprod(cbind(1, age), residual))), 1e-5)
  expect_lt(max(abs(resid(lm(mixed$eta - random ~ age)))), 1e-5)
})

test_that("a kinship that cannot be one is refused, with what to do", {
  fit_with <- function(kinship, ...) updasc(g, y, kinship = kinship, dfmax = 2, ...)
  expect_error(fit_with(replace(pedigree, 2, 0.3)), "not symmetric")
  expect_error(fit_with(replace(pedigree, 1, NA)), "missing or infinite")
  for (shape in c(identity, as_sparse)) {
    expect_error(fit_with(shape(4 * pedigree - 3 * diag(300))), "not positive semidefinite.*nearPD")
  }
  expect_error(fit_with(pedigree[-1, -1]), "lacks 1 sample of `x`: \"s1\"")
  expect_error(fit_with(diag(5)), "has 5 rows")
  expect_error(fit_with(pedigree[, 300:1]), "another order")
  expect_error(fit_with("auto"), "TRUE or a square matrix")
  expect_error(fit_with(TRUE, intercept = FALSE), "intercept")
  expect_error(updasc(g, case, "poisson", kinship = TRUE), "Only those two have a mixed model")
  expect_error(updasc(matrix(0:1, 20002), 1:20002, kinship = TRUE), "cutoff = 0.05")
  expect_error(updasc(dosages - 1, y, kinship = TRUE), "allele counts")
  expect_error(cv.updasc(g, y, kinship = TRUE), "`kinship` cannot be used with `cv.updasc")
  expect_error(certify(fit_with(pedigree), g, y), "used `kinship`")
  expect_error(certify(fit_with(NULL), g, y, kinship = TRUE), "no use for `kinship`")
})

test_that("the names that read.table() makes up are not taken for sample IDs", {
  file <- withr::local_tempfile()
  write.table(as.matrix(pedigree), file, row.names = FALSE, col.names = FALSE)
  expected <- marginal_scan(g, y, kinship = pedigree)
  expect_equal(marginal_scan(g, y, kinship = as.matrix(read.table(file))), expected)
  expect_equal(marginal_scan(g, y, kinship = read.table(file)), expected)
})

test_that("an error is taken for an indefinite matrix only if a definite one has none", {
  expect_null(covariance_factor(matrix(c(1, 2, 2, 1), 2), 1, 0))
  expect_null(covariance_factor(as_sparse(matrix(c(1, 2, 2, 1), 2)), 1, 0))
  starved <- function(matrix) stop("kann Vektor nicht allozieren")
  expect_error(unless_indefinite(starved, diag(2), function() diag(2)), "allozieren")
})
