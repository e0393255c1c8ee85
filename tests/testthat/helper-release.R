# One object of each class that a user may have stored, and what is asked of it.
# tools/make-release-fixtures.R runs both with the release itself.

release_objects <- function(g) {
  x <- sparse_example$x[, 1:40]
  y <- sparse_example$y
  set.seed(1)
  few <- function(...) updasc(x, ..., nlambda = 10, lambda.min.ratio = 0.1)
  list(
    relaxed = cv.updasc(x, y, nlambda = 8, nfolds = 3, relax = TRUE),
    tuned = cv.updasc(x, y, nlambda = 8, nfolds = 3, penalty = c("l0", "lasso")),
    groups = few(y, groups = rep(1:10, each = 4)), limits = few(y, lower.limits = 0),
    binomial = few(y > 0, family = "binomial"),
    gamma = few(exp(y / 10), family = stats::Gamma("log")),
    cox = few(cbind(time = rank(y), status = 1), family = "cox"),
    responses = few(cbind(a = y, b = rev(y)), family = "mgaussian"),
    classes = few(cut(rank(y), 3), family = "multinomial", penalty = "lasso"),
    mixed = updasc(g, kinship = TRUE, dfmax = 5), loci = find_loci(g), scan = marginal_scan(g),
    score = suppressWarnings(fit_score(g, penalty = "lasso", dfmax = 30))
  )
}

release_answers <- function(stored, g) {
  x <- sparse_example$x[1:3, 1:40]
  on_genotypes <- c("mixed", "score")
  on_matrix <- setdiff(names(stored), c(on_genotypes, "loci", "scan"))
  c(
    lapply(stored[on_matrix], predict, x, type = "response"),
    lapply(stored[on_genotypes], predict, g[1:3, ]),
    list(
      coefficients = lapply(stored[c(on_matrix, on_genotypes)], coef),
      loci = as.list(as.data.frame(stored$loci)), scan = stored$scan$p.value,
      written = suppressWarnings(write_score(stored$score, tempfile()))
    )
  )
}
