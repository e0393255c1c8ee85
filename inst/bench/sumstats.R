# Scores and loci from summary statistics, beside LDpred2-auto, lassosum2 and susie_rss. The peers
# run under UPDASC_PEER_RSCRIPT, if that names another R's, and keep their results in
# UPDASC_PEER_CACHE.
# It takes over an hour, so it runs only when asked for.

run_peers <- function(task, name, panel, files) {
  result <- file.path(Sys.getenv("UPDASC_PEER_CACHE", tempdir()), paste0(name, ".rds"))
  if (!file.exists(result)) {
    script <- system.file("bench", "sumstats_peers.R", package = "updasc", mustWork = TRUE)
    status <- system2(
      Sys.getenv("UPDASC_PEER_RSCRIPT", "Rscript"),
      c(script, task, result, prefix_of(panel), files),
      env = c("R_HOME=", "R_LIBS_SITE="), timeout = time_limit(3600)
    )
    if (status != 0) stop("The peers failed or timed out on ", name, ".")
  }
  readRDS(result)
}

scan_to_file <- function(study) {
  file <- tempfile(fileext = ".tsv")
  suppressWarnings(write_sumstats(marginal_scan(study$g, study$y, study$covariates), file))
  file
}

quietly_read <- function(file, panel) suppressMessages(read_sumstats(file, panel))

panel_of_size <- function(size, variants = 100000) {
  mosaic_genotypes(paste0("panel_", size, "_", variants), size, variants)
}

# The effects of 1% of the variants have the wrong sign, and no frequency gives them away.
with_flips <- function(file) {
  table <- utils::read.delim(file)
  flipped <- sample.int(nrow(table), nrow(table) / 100)
  table$beta[flipped] <- -table$beta[flipped]
  table
}

# The best R^2 in the `test` part of the columns of `beta`.
best_accuracy <- function(beta, test) {
  scores <- 0
  for (batch in split(seq_len(nrow(beta)), seq_len(nrow(beta)) %/% 5000)) {
    counts <- scale(as.matrix(test$g[, batch]), scale = FALSE)
    own <- Matrix::Matrix(beta[batch, , drop = FALSE], sparse = TRUE)
    scores <- scores + as.matrix(replace(counts, is.na(counts), 0) %*% own)
  }
  test$heritability * suppressWarnings(stats::cor(scores, test$genetic))[, 1]^2
}

medium_scores <- function(medium) {
  traits <- lapply(architectures, function(own) {
    set.seed(length(own$variances))
    study <- with_trait(medium, own$variances, own$heritability)
    list(file = scan_to_file(study$train), test = c(study$test, own["heritability"]))
  })
  stack_rows(c(2000, 500), function(size) {
    panel <- panel_of_size(size)
    peers <- run_peers("scores", paste0("scores_", size), panel, vapply(traits, `[[`, "", "file"))
    stack_rows(seq_along(traits), function(k) {
      own <- traits[[k]]
      accuracy <- function(fit) {
        own$test$heritability * stats::cor(stats::predict(fit, own$test$g)[, 1], own$test$genetic)^2
      }
      set.seed(1)
      seconds <- system.time({
        s <- quietly_read(own$file, read_plink(prefix_of(panel)))
        average <- average_models(s)
      })[["elapsed"]]
      cv_seconds <- system.time(cv <- cv.updasc(s))[["elapsed"]]
      theirs <- best_accuracy(cbind(peers[[k]]$ldpred2, peers[[k]]$lassosum2), own$test)
      data.frame(
        panel = size, effects = names(traits)[k], average = accuracy(average), ldpred2 = theirs[1],
        flipped = accuracy(average_models(quietly_read(with_flips(own$file), panel))),
        cv = accuracy(cv), lassosum2 = max(theirs[-1], na.rm = TRUE), average_s = seconds,
        ldpred2_s = peers[[k]]$seconds, cv_s = cv_seconds
      )
    })
  })
}

# A fifth of the medium study's variants and heritability, in ten times as many people.
tall_study <- function() {
  g <- mosaic_genotypes("tall", 200000, 20000)
  set.seed(3)
  causal <- sort(sample.int(ncol(g), 400))
  genetic <- genetic_values(g, causal, stats::rnorm(length(causal)))
  list(g = g, causal = causal, y = genetic / stats::sd(genetic) + 3 * stats::rnorm(nrow(g)))
}

loci_rows <- function(study, size) {
  panel <- panel_of_size(size, ncol(study$g))
  file <- scan_to_file(study)
  seconds <- system.time(loci <- find_loci(quietly_read(file, panel))$loci)[["elapsed"]]
  peer <- run_peers("loci", paste0("loci_", size), panel, file)
  some <- study$g[1:5000, ]
  data.frame(
    people = nrow(study$g), panel = size, method = c("find_loci()", "susie_rss()"),
    rbind(
      judge_table(loci[loci$q.value <= 0.1, ], some, study$causal),
      judge_loci(vapply(peer$value, `[`, 1L, 1), peer$value, some, study$causal)
    ),
    seconds = c(seconds, peer$seconds)
  )
}

benchmark <- function() {
  medium <- mosaic_study("medium")
  list(
    sumstats_scores = medium_scores(medium),
    sumstats_loci = rbind(loci_rows(medium$train, 2000), loci_rows(tall_study(), 500))
  )
}
