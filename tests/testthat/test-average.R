# Genotypes with a trait of heritability about 0.5 from `causal` variants, and `new` samples.
polygenic <- function(n = 400, p = 150, causal = 30, missing = 0.02) {
  dosages <- random_dosages(n + 300, p, missing)
  x <- mean_imputed(dosages)
  effects <- replace(numeric(p), seq_len(causal), rnorm(causal))
  genetic <- drop(scale(x) %*% effects)
  genetic <- unname(genetic / sd(genetic))
  own <- seq_len(n)
  list(
    dosages = dosages[own, ], x = mean_imputed(dosages[own, ]), new = x[-own, ],
    new_dosages = dosages[-own, ], y = genetic[own] + rnorm(n), genetic = genetic[own],
    new_genetic = genetic[-own]
  )
}

# Seeded, and too short to be stable.
briefly <- function(..., max.sweeps = 20) {
  withr::local_seed(1)
  withCallingHandlers(average_models(..., max.sweeps = max.sweeps), warning = function(w) {
    if (grepl("not stable", conditionMessage(w))) invokeRestart("muffleWarning")
  })
}

results <- function(average) average[c("beta", "a0", "inclusion", "heritability", "trace")]

test_that("it predicts a polygenic trait better than the best lasso, and finds its heritability", {
  set.seed(1)
  study <- polygenic(800, 1000, 1000, missing = 0)
  average <- expect_silent(average_models(study$x, study$y))
  lasso <- predict(updasc(study$x, study$y, penalty = "lasso", dfmax = 500), study$new)[, -1]
  expect_gt(cor(predict(average, study$new), study$new_genetic), max(cor(lasso, study$new_genetic)))
  expect_lt(abs(average$heritability$estimate - 0.5), 2.5 * average$heritability$std.error)
  expect_lt(average$heritability$std.error, 0.08)
  expect_true(average$convergence$stable)
})

test_that("a few strong effects are found and hardly shrunk, in wide and in tall data", {
  set.seed(2)
  for (shape in list(c(150, 600), c(3000, 20))) {
    x <- matrix(rnorm(prod(shape), 5), shape[1]) * rep(10^runif(shape[2], -3, 3), each = shape[1])
    y <- drop(scale(x[, 1:3]) %*% c(2, -1.5, 1)) + rnorm(shape[1])
    average <- expect_silent(average_models(x, y))
    oracle <- coef(summary(lm(y ~ x[, 1:3])))[-1, ]
    expect_lt(max(abs(average$beta[1:3] - oracle[, 1]) / oracle[, 2]), 1)
    expect_equal(average$beta.sd[1:3], unname(oracle[, 2]), tolerance = 0.2)
    expect_gt(min(average$inclusion[1:3]), 0.99)
    expect_lt(median(average$inclusion), 0.1)
  }
})

test_that("no signal, no noise, copies and constant columns are no trouble", {
  set.seed(3)
  x <- matrix(rnorm(300 * 40), 300)
  null <- expect_silent(average_models(x, rnorm(300)))
  expect_lt(null$heritability$estimate, 0.06)
  exact <- expect_silent(average_models(cbind(x[, 1], 7, x), 3 + x[, 1] - 2 * x[, 2]))
  expect_equal(predict(exact, cbind(x[, 1], 7, x))[, 1], 3 + x[, 1] - 2 * x[, 2], tolerance = 1e-4)
  expect_equal(unname(exact$beta[1:3]), c(0.5, 0, 0.5), tolerance = 0.1)
  expect_identical(exact$inclusion[[2]], 0)
  expect_equal(dim(coef(average_models(x[, 1, drop = FALSE], x[, 1] + x[, 2]))), c(2, 1))
})

test_that("the scale of y, covariates, offsets and weights act as in least squares", {
  set.seed(4)
  study <- polygenic()
  z <- data.frame(age = rnorm(400, 50), site = gl(2, 200))
  fit <- function(y, ...) briefly(study$x, y, z, ...)
  plain <- fit(study$y)
  for (factor in c(1e-200, 1e200)) expect_equal(coef(fit(factor * study$y)) / factor, coef(plain))
  expect_equal(coef(fit(study$y + 1e4 + 3 * z$age)), coef(plain) + c(1e4, 3, numeric(151)))
  shift <- rnorm(400)
  shifted <- fit(study$y + shift, offset = shift)
  expect_equal(
    predict(shifted, study$x, newcovariates = z, newoffset = shift),
    predict(plain, study$x, newcovariates = z) + shift
  )
  weights <- rep(0:3, 100)
  weighted <- quietly(fit(study$y, weights = weights, weight.type = "frequency"))
  rows <- rep(1:400, weights)
  expect_equal(coef(weighted), coef(quietly(briefly(study$x[rows, ], study$y[rows], z[rows, ]))))
})

test_that("copies of a column share their probability across blocks", {
  set.seed(1)
  x <- matrix(rnorm(300 * 300), 300)
  x[, 300] <- 5 - 3 * x[, 1]
  y <- 2 * x[, 1] + rnorm(300)
  average <- briefly(x, y, max.sweeps = 150)
  expect_equal(unname(average$inclusion[c(1, 300)]), c(0.5, 0.5), tolerance = 0.15)
  expect_equal(average$beta.sd[[1]], 1, tolerance = 0.15)
})

test_that("copies of a record count once, unless the columns are few", {
  set.seed(1)
  x <- matrix(rnorm(100 * 300), 100)
  y <- rnorm(100)
  once <- results(briefly(x, y))
  expect_message(twice <- briefly(rbind(x, x), c(y, y)), "copies of 100 records")
  expect_lt(abs(twice$heritability$estimate - once$heritability$estimate), 0.1)
  counted <- function(x) briefly(x, y, weights = rep(4, 100), weight.type = "frequency")
  expect_equal(results(quietly(counted(x))), once)
  expect_silent(briefly(rbind(x, x), c(y, rev(y))))
  y <- x[, 1] + y
  error <- coef(summary(lm(rep(y, 4) ~ rep(x[, 1], 4))))[2, 2]
  expect_equal(expect_silent(counted(x[, 1:2]))$beta.sd[[1]], error, tolerance = 0.2)
})

test_that("repeated records of a line are its mean, beyond the effects of their trials", {
  set.seed(2)
  study <- polygenic(120, 200, missing = 0)
  g <- as_genotypes(study$dosages)
  line <- rep(1:120, 4)
  # Each line has a value of its own, and half of them were grown in other trials.
  trial <- factor(rep(1:4, each = 120) + 4 * (line > 60))
  y <- study$y[line] + c(0, 5, -3, 2, 9, 1, 4, 7)[trial] + rnorm(480, sd = 0.3)
  expect_message(average <- briefly(g[line, ], y, data.frame(trial)), "480 records of 120 samples")
  within <- coef(lm(y ~ factor(line) + trial))[paste0("trial", 2:4)]
  expect_equal(average$covariates[1:3], unname(within))
  expect_equal(average$covariates[4:7], c(9, 1, 4, 7), tolerance = 0.1)
  expect_lt(average$heritability$estimate, 0.8)
  predicted <- predict(average, g[line, ], newcovariates = data.frame(trial))
  expect_lt(max(abs(tapply(y - predicted, trial, mean))), 0.1)

  kept <- 1:400
  means <- as.vector(tapply(y[kept], line[kept], mean))
  expect_equal(
    results(quietly(briefly(g[line[kept], ], y[kept]))),
    results(briefly(g, means, weights = tabulate(line[kept]))), tolerance = 1e-4
  )
  both <- quietly(briefly(g[line, ], cbind(a = replace(y, 1:100, NA), b = y)))
  alone <- quietly(briefly(g[line[-(1:100)], ], y[-(1:100)]))
  expect_equal(both$a0[["a"]], alone$a0[["y"]], tolerance = 0.05)
  expect_equal(both$nobs, c(a = 120, b = 120))
  cases <- quietly(briefly(g[line, ], study$y[line] > 0, family = "binomial"))
  expect_equal(results(cases), results(briefly(g, study$y > 0, family = "binomial")))
})

test_that("the heritability mixes where rows are few, and the noise is that of new rows", {
  set.seed(3)
  x <- matrix(rnorm(100 * 6000), 100)
  y <- rnorm(100)
  runs <- lapply(1:2, function(run) suppressWarnings(average_models(x, y, max.sweeps = 240)))
  expect_lt(acf(runs[[1]]$trace$heritability, 3, plot = FALSE)$acf[4], 0.3)
  # The columns are independent, so the effects' noise is that of new rows.
  noise <- sum((runs[[1]]$beta - runs[[2]]$beta)^2) / 2 / (0.02 * var(y))
  stated <- mean(vapply(runs, function(run) run$convergence$error, 0))
  expect_lt(abs(log(stated / noise)), log(3))
})

test_that("rare cases get calibrated risks, and their covariates the effects of glm()", {
  set.seed(5)
  x <- random_dosages(5000, 100, 0)
  z <- cbind(age = rnorm(5000))
  y <- rbinom(5000, 1, plogis(-4.5 + z + scale(x) %*% rnorm(100, sd = 0.1)))
  average <- expect_silent(average_models(x, c("no", "yes")[y + 1], z, "binomial"))
  risk <- predict(average, x, "response", newcovariates = z)
  expect_equal(mean(risk), mean(y), tolerance = 0.05)
  expect_lt(mean(plogis(predict(average, x, newcovariates = z))), 0.95 * mean(risk))
  expect_equal(average$covariates[[1]], coef(glm(y ~ z + x, binomial))[[2]], tolerance = 0.2)
  classes <- predict(average, x, "class", newcovariates = z)
  expect_equal(classes, ifelse(risk > 0.5, "yes", "no"))
  expect_error(average_models(x, y, cbind(y), "binomial"), "`covariates` fit `y` exactly")
  separated <- briefly(x[1:200, 1:5], x[1:200, 1] > 0, family = "binomial", max.sweeps = 300)
  expect_equal(predict(separated, x[, 1:5], "class")[, 1] == "TRUE", x[, 1] > 0)
})

test_that("every kind of x gives the same average", {
  set.seed(6)
  study <- polygenic()
  x <- study$x
  fit <- function(x, y = study$y) coef(briefly(x, y, by.frequency = TRUE))
  expected <- fit(x)
  operator <- linear_operator(function(b) drop(x %*% b), function(u) drop(crossprod(x, u)), dim(x))
  g <- as_fileset(study$dosages)
  for (kind in list(g, as_genotypes(study$dosages), Matrix::Matrix(x, sparse = TRUE), operator)) {
    expect_equal(quietly(fit(kind)), expected, tolerance = 1e-6, ignore_attr = TRUE)
  }
  rows <- sample(400, 300)
  expect_equal(
    fit(g[rows, ], study$y[rows]), fit(mean_imputed(study$dosages[rows, ]), study$y[rows]),
    tolerance = 1e-6
  )
})

test_that("the seed decides the result, and threads do not", {
  set.seed(7)
  x <- random_dosages(5000, 130, 0)
  y <- cbind(a = x[, 1] + rnorm(5000) > 1, b = rnorm(5000) > 0)
  fit <- function(threads) briefly(x, y, family = "binomial", chains = 2, threads = threads)
  one <- fit(1)
  expect_identical(results(fit(2)), results(one))
  other <- suppressWarnings(average_models(x, y, NULL, "binomial", chains = 2, max.sweeps = 20))
  expect_false(identical(other$beta, one$beta))
})

test_that("several traits get what each would alone, whatever rows they lack", {
  set.seed(8)
  study <- polygenic()
  g <- as_fileset(study$dosages)
  y <- data.frame(IID = rownames(g), a = study$y, b = 100 - 9 * study$y, c = study$y)
  y$b[1:60] <- NA
  y$c[1:250] <- NA
  traits <- observe_traits(g, y, "gaussian", NULL, NULL, NULL, "precision")
  expect_equal(groups_of_traits(traits), list(1:2, 3))
  all <- average_models(g, y)
  expect_equal(all$nobs, c(a = 400, b = 340, c = 150))
  predicted <- predict(all, as_fileset(study$new_dosages))
  for (name in c("a", "b", "c")) {
    alone <- quietly(average_models(g, y[c("IID", name)]))
    own <- predict(alone, study$new_dosages)[, name]
    expect_lt(mean((predicted[, name] - own)^2), 0.02 * var(own))
    expect_equal(all$heritability[name, 1], alone$heritability$estimate, tolerance = 0.15)
  }
  expect_error(average_models(g, cbind(y, d = 1)), "For trait \"d\": `y` is constant")
  expect_error(write_score(all, tempfile()), "Choose a `trait`")
  expect_equal(write_score(all, tempfile(), trait = "b")$BETA, unname(all$beta[, "b"]))
})

test_that("it learns from annotations and frequency, and takes prior weights", {
  set.seed(9)
  x <- random_dosages(1500, 400, 0, frequency = runif(400, 0.1, 0.7)^2)
  coding <- rep(c(TRUE, FALSE, FALSE, FALSE), 100)
  fit <- function(effects, ...) {
    genetic <- drop(x %*% effects)
    briefly(x, genetic / sd(genetic) + rnorm(1500, sd = 0.7), ..., max.sweeps = 200)
  }
  notes <- data.frame(coding, noise = runif(400, 0, 100))
  learnt <- fit(rnorm(400, sd = exp(coding)), annotations = notes, by.frequency = TRUE)$annotations
  expect_equal(learnt$term, c("log(variance)", "codingTRUE", "noise"))
  expect_lt(max(abs(learnt$estimate - c(1, 2, 0)) / learnt$std.error), 3)
  expect_true(all(learnt$estimate[1:2] > 3 * learnt$std.error[1:2]))
  weighted <- fit(rnorm(400), prior.weights = rep(c(1, 1e-4, 0, 1), 100))
  sizes <- rowMeans(matrix(abs(weighted$beta), 4))
  expect_identical(sizes[3], 0)
  expect_lt(sizes[2], 0.2 * sizes[1])
})

test_that("it runs until it is stable, by chains or halves, and says if it is not", {
  set.seed(10)
  study <- polygenic(500, 2000, 1000, missing = 0)
  expect_warning(
    short <- average_models(study$x, study$y, tolerance = 0.004, max.sweeps = 15),
    "not stable after 15 sweeps"
  )
  expect_output(print(short), "not stable")
  long <- predict(briefly(study$x, study$y, tolerance = 1e-6, max.sweeps = 1500), study$new)
  for (chains in 1:2) {
    average <- average_models(study$x, study$y, chains = chains, tolerance = 0.01)
    expect_lte(average$convergence$error, 0.01)
    expect_gt(cor(predict(average, study$new), long)^2, 0.97)
    expect_equal(mean(average$trace$averaged), 0.8, tolerance = 0.1)
  }
  shown <- capture_messages(briefly(study$x, study$y, trace.it = TRUE))
  expect_match(shown, "y, sweep [0-9]+: heritability")
})

test_that("only a large study of cases has the looser tolerance, and only by default", {
  set.seed(15)
  goal <- function(x, ...) {
    y <- rep(0:1, length.out = nrow(x))
    shown <- capture_messages(briefly(x, y, ..., trace.it = TRUE, max.sweeps = 10))
    unique(sub("(?s).*goal (.*)\\).*", "\\1", shown, perl = TRUE))
  }
  large <- Matrix::rsparsematrix(10001, 10000, nnz = 300)
  expect_equal(goal(large, family = "binomial"), "5%")
  expect_equal(goal(large, family = "binomial", tolerance = 0.02), "2%")
  expect_equal(goal(large), "2%")
  expect_equal(goal(large[1:5000, ], family = "binomial"), "2%")
})

test_that("an interrupt keeps what there is, and a checkpoint goes on to the same end", {
  skip_on_os("windows")
  set.seed(11)
  study <- polygenic(300, 5000)
  file <- withr::local_tempfile()
  whole <- briefly(study$x, study$y, max.sweeps = 60)
  interrupt <- quote(if (length(state$runs) > 0) {
    tools::pskill(Sys.getpid(), tools::SIGINT)
    Sys.sleep(5)
  })
  quietly(trace("advance_runs", interrupt, where = average_models, print = FALSE))
  expect_warning(part <- briefly(study$x, study$y, checkpoint = file, max.sweeps = 60), "Interr")
  quietly(untrace("advance_runs", where = average_models))
  expect_false(part$complete)
  expect_gt(cor(part$beta, whole$beta), 0.5)
  again <- function(x = study$x, y = study$y, ...) average_models(x, y, checkpoint = file, ...)
  expect_message(resumed <- again(max.sweeps = 60, tolerance = 0.9), "which has 12 sweeps")
  expect_equal(results(resumed), results(whole))
  longer <- quietly(again())
  expect_true(longer$convergence$stable)
  expect_equal(longer$trace$heritability[1:60], whole$trace$heritability)
  expect_error(again(y = rev(study$y)), "`y` differs")
  expect_error(again(replace(study$x, 5, 1.5)), "`x` differs")
  expect_error(again(chains = 3), "`chains` differs")
  expect_error(again(annotations = 1:5000), "`annotations` differs")
  expect_error(fit_score(study$x, study$y, checkpoint = file), "not a checkpoint of fit_score")
})

test_that("chains give the same on a cluster and in futures", {
  skip_on_cran()
  skip_if_not_installed("future")
  set.seed(12)
  study <- polygenic()
  g <- as_fileset(study$dosages)
  y <- cbind(a = study$y, b = replace(rev(study$y), 1:9, NA))
  expected <- results(briefly(g, y, chains = 3))
  cluster <- parallel::makeCluster(2)
  withr::defer(parallel::stopCluster(cluster))
  expect_equal(results(briefly(g, y, chains = 3, parallel = cluster)), expected, tolerance = 1e-6)
  spread <- distribute(g, cluster)
  expect_equal(results(briefly(spread, y, chains = 3)), expected, tolerance = 1e-6)
  expect_error(briefly(spread, y, parallel = TRUE), "cannot be used with `distribute")
  former <- future::plan(future::cluster, workers = cluster)
  withr::defer(future::plan(former))
  expect_equal(results(briefly(g, y, chains = 3, parallel = TRUE)), expected, tolerance = 1e-6)
})

test_that("the methods agree with the coefficients, on other filesets too", {
  g <- read_plink(example_file("bed"))
  z <- data.frame(age = seq_len(nrow(g)))
  average <- briefly(g, covariates = z)
  x <- mean_imputed(as.matrix(g))
  expect_equal(predict(average, g, newcovariates = z), cbind(1, z$age, x) %*% coef(average))
  score <- predict(average, g, type = "score")
  expect_equal(score, x %*% average$beta)
  variants <- transform(g$variants, a1 = a2, a2 = a1)[600:1, ]
  flipped <- as_fileset(2 - as.matrix(g)[, 600:1], variants = variants)
  expect_message(expect_equal(predict(average, flipped, type = "score"), score), "598 flipped")
  expect_warning(quietly(predict(average, g[, -1], type = "score")), "1 of the model's")
  expect_error(predict(average, g), "needs `newcovariates`")
  expect_equal(tidy(average)$estimate, as.vector(coef(average)))
  expect_equal(tidy(average)$inclusion, c(NA, NA, unname(average$inclusion)))
  expect_equal(summary(average, top = 2)$effects$inclusion, c(1, 1), tolerance = 1e-3)
  expect_output(print(summary(average)), "600 variants.*Heritability.*log\\(variance\\).*snp300")
  withr::local_pdf(NULL)
  for (type in c("inclusion", "effects", "trace")) expect_silent(plot(average, type, main = "a"))

  skip_without_plink("plink2")
  files <- c(tempfile(), tempfile())
  expect_warning(write_score(average, files[1], freq.file = files[2]), "on X")
  out <- run_plink2(
    "--bfile", sub(".bed$", "", example_file("bed")), "--score", files[1], "header cols=+scoresums",
    "--read-freq", files[2]
  )
  expect_equal(read.delim(paste0(out, ".sscore"))$SCORE1_SUM, unname(score[, 1]), tolerance = 1e-5)
})

test_that("a score is written in the PGS Catalog's format", {
  g <- read_plink(example_file("bed"))[, 1:400]
  file <- file.path(withr::local_tempdir(), "height.txt")
  for (fit in list(briefly(g), updasc(g))) {
    plain <- write_score(fit, tempfile())
    write_score(fit, file, format = "pgs", genome.build = "GRCh38")
    header <- c("format_version=2.0", "pgs_id=height", "genome_build=GRCh38")
    header <- paste0("#", c(header, paste0("variants_number=", nrow(plain))))
    expect_true(all(header %in% readLines(file)))
    table <- read.delim(file, comment.char = "#", colClasses = c(chr_name = "character"))
    own <- g$variants[match(plain$ID, g$variants$id), c("id", "chromosome", "position", "a1", "a2")]
    expect_equal(table[c(8, 2:5)], own, ignore_attr = TRUE)
    expect_equal(table$effect_weight, plain$BETA)
    frequencies <- colMeans(as.matrix(g[, plain$ID]), na.rm = TRUE) / 2
    expect_equal(table$allelefrequency_effect, unname(frequencies))
  }
  expect_error(write_score(fit, file, format = "vcf"), "`format` must be one of")
  expect_error(write_score(fit, file, genome.build = "hg19"), "needs format")
  expect_error(write_score(fit, file, format = "pgs", freq.file = tempfile()), "is for PLINK")
  expect_error(write_score(briefly(g), file, s = 1), "no use for `s`")
})

test_that("bad input is refused by name", {
  set.seed(13)
  x <- matrix(rnorm(150), 30)
  y <- rnorm(30)
  refused <- function(pattern, ...) expect_error(average_models(...), pattern, fixed = TRUE)
  refused("`x` is missing")
  refused("`y` is missing", x)
  refused("`y` has 29 values", x, cbind(y, y)[-1, ])
  refused("`y` has NA at position 2", x, replace(y, 2, NA))
  refused("`x` has NA at row 3", replace(x, 3, NA), y)
  refused("Each column of `x` is constant", 0 * x, y)
  refused("`covariates` fit `y` exactly", x, y, cbind(2 * y))
  refused("more rows than", x[1:3, ], y[1:3], x[1:3, 1])
  refused("two rows with positive `weights`", x, y, weights = 0 * y)
  refused("cannot be used with `average_models()`", x, y, family = "poisson")
  refused("cannot be used with `average_models()`", x, y, family = binomial("probit"))
  refused("`kinship` cannot be used", x, y, kinship = diag(30))
  refused("Did you mean `chains`", x, y, chain = 2)
  refused("`chains` must be", x, y, chains = 0)
  refused("`tolerance` must be", x, y, tolerance = 0)
  refused("`max.sweeps` must be", x, y, max.sweeps = NA)
  refused("`parallel` must be", x, y, parallel = 4)
  refused("`prior.weights` has 2 values", x, y, prior.weights = 1:2)
  refused("`prior.weights` must not be negative", x, y, prior.weights = -1:3)
  refused("`annotations` must have a row for each", x, y, annotations = 1:4)
  refused("`annotations` has NA", x, y, annotations = c(1:4, NA))
  refused("in `annotations` does not vary", x, y, annotations = rep(1, 5))
  refused("does not exist", x, y, checkpoint = file.path(tempfile(), "state"))
  twice <- read_plink(example_file("bed"))[c(1, 1:29), ]
  refused("must have the same `covariates`", twice, y > 0, x[, 1], "binomial")
})

test_that("fit_score() warns of a validation set that is too small to choose, and only then", {
  set.seed(14)
  x <- matrix(rnorm(3000 * 20), 3000)
  fit <- function(y, validation) fit_score(x, y, validation = validation, penalty = "lasso")
  expect_warning(fit(0.2 * x[, 1] + rnorm(3000), 1:40), "40 validation samples are too few")
  expect_silent(fit(3 * x[, 1] + rnorm(3000), 1:40))
  expect_silent(fit(rnorm(3000), 1:1500))
})

test_that("separated classes and selective genotyping are named", {
  set.seed(6)
  y <- rep(0:1, 30)
  x <- matrix(rnorm(60 * 200), 60) + 2 * y
  expect_warning(average_models(x, y, family = "binomial", max.sweeps = 300), "nearly separates")
  expect_error(average_models(x, y, "binomial"), "write `family = `")
  study <- polygenic(100, 40, missing = 0.4)
  expect_warning(briefly(as_genotypes(study$dosages), study$y), "of the calls are missing")
})
