set.seed(2)
study <- sumstats_study()
s <- quiet_sumstats(study$scan, study$panel, block.size = 100)

test_that("with the study as its own panel, the fit is that on the genotypes", {
  g <- study$g[1:600, 1:200]
  y <- study$y[1:600]
  own <- quiet_sumstats(marginal_scan(g, y), g, shrinkage = 0)
  expect_equal(max(own$variants$block), 1)
  choices <- c(
    lapply(all_penalties, function(penalty) list(penalty = penalty)),
    list(
      list(penalty = "l0", swaps = TRUE), list(penalty = "lasso", alpha = 0.5, lower.limits = 0)
    ),
    list(list(penalty = "lasso", groups = rep(1:40, each = 5), relax = TRUE))
  )
  for (choice in choices) {
    direct <- do.call(updasc, c(list(g, y, dfmax = 20), choice))
    fit <- do.call(updasc, c(list(own, dfmax = 20), choice))
    expect_equal(fit$lambda, direct$lambda, tolerance = 1e-5)
    expect_equal(as.matrix(fit$beta), as.matrix(direct$beta), tolerance = 1e-5)
    expect_equal(fit$a0, direct$a0 - mean(y), tolerance = 1e-5)
    expect_equal(fit$dev.ratio, direct$dev.ratio, tolerance = 1e-5)
    expect_true(all(certify(fit, own)$coordinatewise))
  }
})

test_that("a large model meets the conditions of the stated loss", {
  wide <- sumstats_study(1500, 1400)
  own <- quiet_sumstats(wide$scan, wide$panel, block.size = 300)
  fit <- updasc(own, penalty = "lasso", lambda = 0.1 * 0.6^(0:10), dfmax = 1400)
  expect_gt(max(fit$df), 800)
  v <- own$variants
  linkage <- 0.95 * cor(as.matrix(own$panel)) * outer(v$block, v$block, "==")
  diag(linkage) <- 1
  beta <- fit$beta[, 11] * v$deviation
  precision <- 1 / (1 + 1500 * v$explained / 500)
  duals <- sqrt(precision) * drop(own$sd * v$correlation - linkage %*% beta) / fit$lambda[11]
  expect_equal(unname(duals[beta != 0]), unname(sign(beta[beta != 0])), tolerance = 1e-3)
  expect_lt(max(abs(duals[beta == 0])), 1.001)
})

test_that("all four functions find the effects, predict, and write scores per allele", {
  set.seed(1)
  fit <- updasc(s, penalty = "l0", swaps = TRUE)
  expect_equal(rownames(fit$beta)[coef(fit, s = "lambda.refit")[-1] != 0], study$causal)
  truth <- drop(as.matrix(study$panel) %*% study$effects)
  for (model in list(cv.updasc(s), average_models(s), find_loci(s))) {
    predicted <- predict(model, study$panel)[, 1]
    expect_gt(cor(predicted, truth), 0.9)
    expect_equal(mean(predicted), 0)
    score <- write_score(model, tempfile())
    by_hand <- drop(as.matrix(study$panel[, score$ID]) %*% score$BETA)
    expect_equal(by_hand - mean(by_hand), predicted)
  }
  expect_equal(unname(coef(lm(truth ~ predicted))[2]), 1, tolerance = 0.15)
})

test_that("the sampler's mean is that of a ridge, when all effects are normal", {
  own <- quiet_sumstats(study$scan[21:40, ], study$g, shrinkage = 0)
  sampler <- open_summary_sampler(own, runtime_settings(1))
  on.exit(sampler$close())
  prior <- modifyList(effect_sizes, list(
    ratios = rep(1, 4), weights = rep(1, 20), annotations = matrix(0, 20, 0), is_learnt = FALSE
  ))
  chain <- start_chain(
    1, 5, list(core = list(is_binary = FALSE, extra = matrix(0, 0, 0)), weights = 1:20), prior
  )
  chain[c("trait", "density", "scale")] <- list(1L, 1, 1e-3)
  sums <- sampler$sweep(list(prior = prior), list(chain), 20000)[[1]]$sums
  information <- 3000 * cor(as.matrix(own$panel)) + diag(1000, 20)
  expected <- unname(solve(information, 3000 * own$variants$correlation))
  expect_equal(sums$mean / 20000, expected, tolerance = 0.02)
  expect_equal(sums$square / 20000 - expected^2, unname(diag(solve(information))), tolerance = 0.1)
})

test_that("an average has the heritability, on any threads, and goes on from a checkpoint", {
  run <- function(...) withr::with_seed(1, average_models(s, ...))
  average <- run(threads = 1)
  genetic <- drop(as.matrix(study$g) %*% study$effects)
  expect_equal(average$heritability$estimate, var(genetic) / var(study$y), tolerance = 0.25)
  expect_identical(run(threads = 2)$beta, average$beta)
  checkpoint <- tempfile()
  expect_warning(run(checkpoint = checkpoint, max.sweeps = 20, tolerance = 1e-9), "not stable")
  expect_message(run(checkpoint = checkpoint), "20 sweeps")
  other <- quiet_sumstats(study$scan, study$g, block.size = 100)
  expect_error(average_models(other, checkpoint = checkpoint), "`x` differs")
  expect_equal(which(run(prior.weights = rep(0:1, 200))$beta == 0), seq(1, 399, 2))
})

test_that("loci have the joint effects of least squares", {
  set.seed(3)
  two <- sumstats_study(causal = c(25, 32, 310), effect = 0.4)
  loci <- find_loci(quiet_sumstats(two$scan, two$g, shrinkage = 0))
  expect_setequal(loci$loci$variable, two$causal)
  joint <- coef(summary(lm(two$y ~ as.matrix(two$g[, loci$loci$variable]))))[-1, ]
  expect_equal(loci$loci$estimate, unname(joint[, 1]), tolerance = 0.03)
  expect_equal(loci$loci$std.error, unname(joint[, 2]), tolerance = 0.03)
  expect_equal(unname(coef(loci)[loci$loci$variable, 1]), loci$loci$estimate, tolerance = 1e-6)
  expect_output(print(summary(loci)), "Credible sets")
  withr::local_pdf(NULL)
  expect_identical(plot(loci, locus = 1), loci)
})

test_that("a strong signal costs no locus that lies far from it", {
  set.seed(1)
  variants <- data.frame(
    chromosome = 1, id = paste0("rs", 1:900), position = 25e4 * 1:900, a1 = "A", a2 = "G"
  )
  panel <- as_genotypes(matrix(rbinom(500 * 900, 2, 0.3), 500), variants)
  z <- replace(rnorm(900), 50 + 200 * 0:4, c(30, 6.5, -6.5, 6.5, -6.5))
  table <- data.frame(SNP = variants$id, A1 = "A", A2 = "G", Z = z, N = 4e5)
  loci <- find_loci(quiet_sumstats(table, panel))$loci
  expect_setequal(loci$variable, paste0("rs", 50 + 200 * 0:4))
  expect_equal(abs(loci$statistic[-1]), rep(6.5, 4), tolerance = 1e-3)
})

test_that("with the study as its panel, a large effect hides no other, on any chromosome", {
  set.seed(3)
  counts <- matrix(rbinom(500 * 200, 2, 0.3), 500)
  y <- 2.6 * counts[, 50] + 0.45 * counts[, 150] + rnorm(500)
  g <- as_panel(counts)
  expect_no_warning(own <- quiet_sumstats(marginal_scan(g, y), g, shrinkage = 0))
  loci <- find_loci(own)$loci
  expect_equal(loci$variable, c("rs50", "rs150"))
  joint <- coef(summary(lm(y ~ counts[, c(50, 150)])))[-1, ]
  expect_equal(log(loci$p.value), unname(log(joint[, 4])), tolerance = 1e-4)
})

test_that("a huge signal leaves no false locus, by a cut, a flip or an uneven N", {
  set.seed(4)
  huge <- sumstats_study(20000, 200, causal = 50, effect = 1)
  scan <- huge$scan
  scan$estimate[52] <- -scan$estimate[52]
  fewer <- seq(1, 199, 2)
  scan[fewer, ] <- marginal_scan(huge$g[1:15000, ], huge$y[1:15000])[fewer, ]
  for (size in c(15, 100)) {
    own <- suppressWarnings(quiet_sumstats(scan, huge$panel, block.size = size))
    expect_equal(find_loci(own)$loci$variable, "rs50")
  }
})

test_that("a trait without effects has no locus", {
  own <- quiet_sumstats(marginal_scan(study$g, withr::with_seed(1, rnorm(3000))), study$panel)
  loci <- find_loci(own)
  expect_output(print(loci), "No locus")
  expect_equal(range(predict(loci, study$panel)), c(0, 0))
  expect_lt(withr::with_seed(1, average_models(own))$heritability$estimate, 0.02)
})

test_that("statistics that explain more than everything are an error", {
  inflated <- transform(
    study$scan[1:3], other.allele = study$scan$other.allele, allele = study$scan$allele
  )
  inflated[c("estimate", "std.error", "n")] <- list(rep(rnorm(20, sd = 6), each = 20), 1, 200)
  expect_warning(s <- quiet_sumstats(inflated, study$panel), "more than any heritability")
  expect_error(average_models(s), "seem to explain")
})

test_that("cross-validation notices a signal that two blocks both count", {
  set.seed(1)
  counts <- linked_counts(2000, 80)
  counts[, c(30, 50, 70)] <- counts[, 10]
  g <- as_panel(counts)
  scan <- marginal_scan(g, counts[, 10] + rnorm(2000), kinship = FALSE)
  s <- suppressWarnings(quiet_sumstats(scan, g, block.size = 20))
  expect_warning(cv.updasc(s, alpha = 1, lambda = c(0.05, 0.02)), "more than it can explain")
})

test_that("what needs samples is refused", {
  expect_error(updasc(s, study$y), "no use for `y`")
  expect_error(average_models(s, covariates = 1:3), "no use for `covariates`")
  expect_error(updasc(s, family = "binomial"), "cannot be used with a family")
  expect_error(updasc(s, kinship = TRUE), "cannot be used with `kinship`")
  expect_error(cv.updasc(s, foldid = 1:3), "no use for `foldid`")
  expect_error(find_loci(s, lower.limits = 0), "cannot be used with `lower.limits`")
  expect_error(marginal_scan(s), "need samples")
  expect_error(fit_score(s), "need samples")
  fit <- updasc(s, dfmax = 5)
  expect_error(discoveries(fit, s), "need samples")
  expect_error(predict(fit, s), "no samples")
  expect_error(s[1:3, ], "no rows")
  expect_error(s[, 3:1], "present order")
})
