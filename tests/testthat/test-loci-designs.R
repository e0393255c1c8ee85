unlinked <- function(n, p, frequency = 0.3) matrix(rbinom(n * p, 2, frequency), n)

# Full sibs in `families`, with chromosomes of `each` variants that do not recombine.
sibships <- function(families, size, chromosomes, each) {
  p <- chromosomes * each
  gametes <- function() {
    parents <- matrix(rbinom(2 * families * p, 1, 0.5), 2 * families)
    t(sapply(rep(seq_len(families), each = size), function(k) {
      parents[cbind(2 * k - rep(rbinom(chromosomes, 1, 0.5), each = each), seq_len(p))]
    }))
  }
  gametes() + gametes()
}

test_that("a backcross has the loci of R/qtl", {
  hyper <- package_data("hyper", "qtl")$hyper
  set.seed(1)
  map <- qtl::pull.map(hyper, as.table = TRUE)
  g <- as_genotypes(
    qtl::pull.geno(qtl::fill.geno(hyper, method = "argmax")) - 1,
    variants = data.frame(chromosome = map$chr, position = round(2e6 * map$pos) + 1)
  )
  expect_equal(find_loci(g, hyper$pheno$bp)$loci$chromosome, c("4", "1"))
  # A kinship of these markers explains both away, but the scan leaves their chromosomes out.
  loci <- find_loci(g, hyper$pheno$bp, kinship = TRUE)
  peaks <- loci$loci[!loci$loci$stands.out, ]
  expect_equal(peaks$chromosome, c("4", "1"))
  expect_equal(peaks$p.value, loci$scan$p.value[match(peaks$variable, loci$scan$variant)])
  expect_true("D4Mit164" %in% peaks$credible.set[[1]])
  expect_output(print(loci), "(?s)No locus was found.*2 other peaks", perl = TRUE)
  withr::local_pdf(NULL)
  expect_silent(plot(loci))
  expect_silent(plot(loci, locus = 2))
})

test_that("a panel gets no kinship, and few markers get one only among relatives", {
  set.seed(1)
  x <- unlinked(300, 5)
  y <- 0.7 * x[, 2] + rnorm(300)
  loci <- find_loci(on_chromosomes(x, 5), y)
  expect_equal(loci$loci$p.value, coef(summary(lm(y ~ x[, 2])))[2, 4])
  expect_null(attr(loci$scan, "heritability"))
  related <- on_chromosomes(sibships(10, 20, 10, 10), 10)
  expect_false(is.null(attr(marginal_scan(related, rnorm(200), kinship = "auto"), "heritability")))
})

test_that("a major gene among relatives shows on its own chromosome alone", {
  set.seed(1)
  x <- sibships(8, 30, 10, 60)
  g <- on_chromosomes(x, 10)
  y <- x[, 30] + rnorm(240, sd = 0.3)
  loci <- find_loci(g, y)
  expect_equal(loci$loci$variable, "V30")
  elsewhere <- function(scan) sum(scan$p.value[scan$chromosome != "1"] < 0.05 / 600, na.rm = TRUE)
  expect_equal(elsewhere(loci$scan), 0)
  expect_gt(elsewhere(suppressWarnings(marginal_scan(g, y, kinship = FALSE))), 5)
  expect_message(scan <- marginal_scan(g, y), "related or structured")
  expect_equal(elsewhere(scan), 0)
})

test_that("weights that inflate a scan are named", {
  set.seed(1)
  g <- as_genotypes(random_dosages(300, 3000, 0), data.frame(position = 1e5 * 1:3000))
  expect_warning(quietly(marginal_scan(g, rnorm(300), weights = rexp(300))), "So may `weights`")
})

test_that("ancestry that is ignored gets a warning, and a polygenic trait none", {
  set.seed(1)
  population <- function() unlinked(150, 1000, rep(runif(1000, 0.3, 0.7), each = 150))
  g <- on_chromosomes(rbind(population(), population()), 4)
  y <- rep(0:1, each = 150) + rnorm(300)
  expect_warning(marginal_scan(g, y, kinship = FALSE), "polygenicity explains")
  expect_equal(quietly(marginal_scan(g, y)), expect_silent(marginal_scan(g, y, kinship = "auto")))
  x <- unlinked(600, 400)
  scan <- expect_silent(marginal_scan(on_chromosomes(x, 4), drop(x %*% rnorm(400))))
  expect_gt(attr(scan, "inflation"), 1.5)
})

test_that("calls that are missing by phenotype leave the tests calibrated", {
  set.seed(1)
  y <- rnorm(400)
  case <- rep(1:0, c(40, 360))
  x <- unlinked(400, 1000)
  extremes <- on_chromosomes(replace(x, abs(y) < 1, NA), 2)
  mean_square <- function(...) mean(marginal_scan(...)$statistic^2)
  expect_lt(abs(mean_square(extremes, y, kinship = diag(400)) - 1), 0.15)
  few_controls <- on_chromosomes(replace(x, 1:400 > 80, NA), 2)
  expect_lt(abs(mean_square(few_controls, case, NULL, "binomial") - 1), 0.15)
  expect_equal(nrow(find_loci(extremes, y, kinship = FALSE)$loci), 0)
  expect_equal(marginal_scan(extremes, y)$n, rep(sum(abs(y) >= 1), 1000))
})

test_that("a marker that stands in for a locus's missing calls is not significant", {
  set.seed(1)
  second_loci <- replicate(10, {
    x <- unlinked(500, 40, 0.5)
    x[, 2] <- ifelse(runif(500) < 0.9, x[, 1], x[, 2])
    y <- x[, 1] + rnorm(500)
    x[runif(length(x)) < 0.2] <- NA
    loci <- find_loci(on_chromosomes(x, 4), y)
    expect_match(loci$steps, "calls at the loci are missing", all = FALSE)
    sum(loci$loci$variable[loci$loci$q.value <= 0.1] %in% c("V1", "V2")) - 1
  })
  expect_lte(sum(abs(second_loci)), 1)
})

test_that("a variant that only cases carry is found, with or without a kinship", {
  set.seed(1)
  x <- unlinked(300, 40)
  x[, 7] <- rep(1:0, c(10, 290))
  case <- rep(1:0, c(40, 260))
  exact <- log10(fisher.test(x[, 7], case)$p.value)
  for (kinship in list(FALSE, diag(300) / 2 + outer(1:300 %% 150, 1:300 %% 150, "==") / 2)) {
    loci <- find_loci(as_genotypes(x), case, family = "binomial", kinship = kinship)
    expect_equal(loci$loci$variable[1], "V7")
    expect_lt(abs(log10(loci$loci$p.value[1]) - exact), 2)
  }
  # For a table of two by two, Firth's estimate adds a half to each cell.
  found <- marginal_scan(x, case, family = "binomial")
  expect_equal(found$estimate[7], log(10.5 * 260.5 / (0.5 * 30.5)), tolerance = 0.02)
})

test_that("large effects in a scan are those of glm() and coxph()", {
  skip_if_not_installed("survival")
  counts <- c(485, 427, 1, 4, 25)
  x <- rep(c(0, 0, 1, 1, 2), counts)
  case <- rep(c(0, 1, 0, 1, 1), counts)
  effect <- function(...) unlist(marginal_scan(...)[1, 2:3], use.names = FALSE)
  expected <- function(fit) unname(coef(summary(fit))["x", 1:2])
  reference <- glm(case ~ x, binomial, epsilon = 1e-12)
  expect_equal(effect(cbind(x), case, family = "binomial"), expected(reference), tolerance = 1e-4)
  set.seed(1)
  many <- matrix(rnorm(942 * 6), 942) + 0.3 * case
  reference <- glm(case ~ x + many, binomial)
  expect_equal(effect(cbind(x), case, many, "binomial"), expected(reference), tolerance = 0.02)

  strata <- survival::strata
  for (site in list(rep(1:2, each = 200), rep(1:200, each = 2))) {
    all <- unlinked(400, 300, c(0.1, 0.7)[1 + site %% 2])
    x <- all[, 1]
    y <- survival::Surv(rexp(400, exp(0.8 * x)), rep(1, 400))
    reference <- survival::coxph(y ~ x + strata(site), ties = "breslow")
    scan <- marginal_scan(all, structure(y, strata = site), family = "cox")
    expect_equal(
      c(scan$estimate[1], scan$std.error[1], scan$statistic[1]^2),
      unname(c(coef(reference), sqrt(vcov(reference)), 2 * diff(reference$loglik))),
      tolerance = 1e-4
    )
    expect_lt(abs(mean(scan$statistic[-1]^2) - 1), 0.25)
  }
})

test_that("rare events and overdispersed counts give no false hits", {
  set.seed(1)
  y <- cbind(time = runif(1000), status = rbinom(1000, 1, 0.02))
  scan <- marginal_scan(unlinked(1000, 600, 0.003), y, family = "cox")
  expect_gt(min(scan$p.value, na.rm = TRUE), 5e-5)
  scan <- marginal_scan(unlinked(300, 1000, 0.02), rnbinom(300, 1, mu = 20), family = "poisson")
  expect_gt(min(scan$p.value), 5e-5)
  expect_lt(abs(attr(scan, "inflation") - 1), 0.25)
})

test_that("a variant without a position keeps its proxies", {
  set.seed(1)
  x <- unlinked(300, 700)
  x[, 650] <- x[, 651]
  y <- x[, 650] + rnorm(300)
  withr::local_pdf(NULL)
  for (unknown in list(list(position = -9), list(position = 0), list(chromosome = "0"))) {
    variants <- data.frame(chromosome = "1", position = 1e5 * 1:700)
    variants[650, names(unknown)] <- unknown
    loci <- find_loci(as_genotypes(x, variants), y, kinship = FALSE)
    expect_setequal(loci$loci$credible.set[[1]], c("V650", "V651"))
    expect_silent(plot(loci, locus = 1))
  }
})

test_that("many loci pass the default size", {
  set.seed(1)
  x <- unlinked(300, 400)
  y <- drop(x[, 1:60] %*% 0.95^(1:60)) + rnorm(300, sd = 0.01)
  loci <- expect_silent(find_loci(as_genotypes(x), y, kinship = FALSE))
  expect_true(all(paste0("V", 1:60) %in% loci$loci$variable))
})

test_that("the components that were added need not be given again", {
  set.seed(1)
  x <- unlinked(200, 1300)
  g <- as_genotypes(x)
  age <- data.frame(age = rnorm(200))
  y <- rpois(200, exp(0.8 * x[, 5]))
  loci <- find_loci(g, y, age, "poisson")
  expect_equal(dim(loci$covariates), c(200, 10))
  expect_true(all(certify(loci, g, y, covariates = age)$coordinatewise))
  for (given in list(age, cbind(age, loci$covariates))) {
    expect_equal(discoveries(loci, g, y, covariates = given), loci$loci)
  }
  expect_error(discoveries(loci, g, y), "`covariates`")
})

test_that("a large study's scan gains power, and keeps its effects and its null chromosome", {
  skip_on_cran()
  set.seed(1)
  x <- unlinked(5100, 1500)
  effects <- c(rnorm(1000, sd = 0.08), numeric(500))
  y <- drop(x %*% effects) + rnorm(5100)
  g <- on_chromosomes(x, 3)
  seed <- .Random.seed
  scan <- marginal_scan(g, y, kinship = "auto")
  expect_identical(.Random.seed, seed)
  causal <- 1:1000
  expect_gt(mean(scan$statistic[causal]^2), 1.25 * mean(marginal_scan(g, y)$statistic[causal]^2))
  expect_lt(abs(mean(scan$statistic[-causal]^2) - 1), 0.15)
  expect_lt(abs(coef(lm(scan$estimate ~ effects))[[2]] - 1), 0.05)
})

test_that("a large study's loci are selected on the residual, and can be tested again", {
  skip_on_cran()
  set.seed(2)
  x <- unlinked(5100, 1200)
  effects <- c(rnorm(800, sd = 0.08), numeric(400))
  y <- drop(x %*% effects) + rnorm(5100)
  g <- on_chromosomes(x, 3)
  loci <- find_loci(g, y)
  own <- loci$loci[loci$loci$stands.out, ]
  found <- match(own$variable, colnames(g))
  expect_gt(sum(found <= 800), 100)
  expect_lte(sum(found > 800), 0.05 * length(found))
  expect_true(all(own$q.value <= 0.05))
  expect_lt(median(own$std.error / marginal_scan(g, y)$std.error[found]), 0.8)
  again <- discoveries(loci, g, y)
  expect_equal(again[again$q.value <= 0.05, ], own)
  expect_true(certify(loci, g, y)$coordinatewise)
  expect_gt(cor(coef(loci)[own$variable, 1], own$estimate), 0.97)
  expect_equal(nrow(find_loci(g, rnorm(5100), exclude = 1:400)$loci), 0)
})
