set.seed(1)
study <- sumstats_study(1500, 200, causal = c(30, 150), effect = 0.3)
counts <- as.matrix(study$g)
counts[, 31] <- 2 - counts[, 30]
g <- as_panel(counts)
s <- quiet_sumstats(marginal_scan(g, study$y), g, shrinkage = 0)

test_that("sets give each member's probability, and the table their purity and coverage", {
  both <- list(
    find_loci(g, study$y, kinship = FALSE, coverage = 0.9999), find_loci(s, coverage = 0.9999)
  )
  for (loci in both) {
    expect_named(loci$sets, c("locus", "variable", "probability", "log.bf"))
    sets <- unname(split(loci$sets, loci$sets$locus))
    expect_equal(lapply(sets, `[[`, "variable"), unclass(loci$loci$credible.set))
    expect_equal(vapply(sets, function(set) sum(set$probability), 0), loci$loci$coverage)
    expect_gte(min(loci$loci$coverage), 0.9999)
    purity <- function(set) min(abs(cor(counts[, set$variable, drop = FALSE])))
    expect_equal(vapply(sets, purity, 0), loci$loci$purity)
    expect_lt(min(loci$loci$purity), 1)
    for (set in sets) expect_equal(diff(log(set$probability)), diff(set$log.bf))
    copies <- loci$sets$probability[match(c("rs30", "rs31"), loci$sets$variable)]
    expect_equal(copies[1], copies[2])
  }
  expect_equal(both[[1]]$sets$log.bf, both[[2]]$sets$log.bf, tolerance = 1e-3)
  expect_lt(nrow(find_loci(s, coverage = 0.5)$sets), nrow(both[[2]]$sets))
})

test_that("no locus gives no set, old loci say so, and `coverage` is checked", {
  none <- find_loci(g, withr::with_seed(1, rnorm(1500)), kinship = FALSE)
  expect_equal(dim(none$sets), c(0, 4))
  none$sets <- NULL
  expect_warning(none$sets, "no `sets`")
  for (bad in list(0, 1, NA, "all", c(0.5, 0.9))) {
    expect_error(find_loci(s, coverage = bad), "`coverage` must be")
  }
})
