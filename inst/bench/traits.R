# Real traits and BGLR's default run, for the benchmarks of average_models().

# The mice's traits are what sex leaves of them.
real_traits <- function() {
  wheat <- data_in("wheat", "BGLR")
  mice <- data_in("mice", "BGLR")
  of_mice <- function(name) {
    y <- stats::resid(stats::lm(mice$mice.pheno[[name]] ~ mice$mice.pheno$GENDER))
    list(x = mice$mice.X[as.integer(names(y)), ], y = unname(y))
  }
  yields <- lapply(1:4, function(k) list(x = wheat$wheat.X, y = unname(wheat$wheat.Y[, k])))
  c(stats::setNames(yields, paste("wheat yield", 1:4)), lapply(c(
    "mouse BMI" = "Obesity.BMI", "mouse weight" = "Obesity.EndNormalBW",
    "mouse HDL" = "Biochem.HDL", "mouse ALP" = "Biochem.ALP", "mouse urea" = "Biochem.Urea"
  ), of_mice))
}

bayes_b <- function(x, y) {
  BGLR::BGLR(y, ETA = list(list(X = x, model = "BayesB")), verbose = FALSE, saveAt = tempfile())
}
