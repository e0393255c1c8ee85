# Males and females differ in their genotypes on X and Y, so these mark any difference in the trait.

# `observed` with `sex` as its last covariate, if there are such variants and the trait differs by
# sex at 5%, given the other covariates. A smaller difference adds no more to a test than chance
# does.
with_sex <- function(observed, runtime) {
  g <- genotypes_of(observed$x)
  if (is.null(g) || !any(chromosomes_of(g) %in% c("X", "Y"))) {
    return(observed)
  }
  male <- maleness(g)
  model <- prepare_model(observed, TRUE)
  null <- null_model(model, runtime)
  roots <- sqrt(pmax(null$curvature, 1e-300))
  own <- qr.resid(qr(roots * cbind(1, model$extra)), roots * male[model$rows]) / roots
  terms <- own * null$residual
  counts <- if (observed$weight_type == "frequency") observed$weights[model$rows] else 1
  if (sum((roots * own)^2) < 1e-8 * sum(roots^2) || sum(terms)^2 <= 3.84 * sum(terms^2 / counts)) {
    return(observed)
  }
  observed$sex <- cbind("(male)" = male)
  observed$covariates <- cbind(observed$covariates, observed$sex)
  observed
}

# 1 for a male and 0 for a female. A sample of unknown sex goes with the sex that it is nearer to in
# its heterozygous calls on X, if both are there to compare with. Otherwise it has 0.5.
maleness <- function(g) {
  male <- recorded_maleness(g)
  on_x <- chromosomes_of(g) == "X"
  if (any(on_x) && all(c(0, 0.5, 1) %in% male)) {
    # Roots, since the females' counts vary more.
    mixed <- sqrt(sample_sums(g, on_x, c(0, 0, 1, 0)))
    gap <- abs(mixed - mean(mixed[male == 0])) - abs(mixed - mean(mixed[male == 1]))
    male <- ifelse(male == 0.5, (1 + sign(gap)) / 2, male)
  }
  male
}

# Where no sex is known, any covariate with two values may be it.
warn_if_sex_is_unknown <- function(chromosomes, observed) {
  if (!any(chromosomes %in% c("X", "Y"))) {
    return(invisible())
  }
  rows <- which(observed$weights > 0)
  has_two_values <- function(column) length(unique(column)) == 2
  if (all(recorded_maleness(genotypes_of(observed$x))[rows] == 0.5) &&
    !any(apply(observed$covariates[rows, , drop = FALSE], 2, has_two_values))) {
    warn(
      "Hits on X or Y may only mark sex, which is not known. Give it in the .fam file, or among ",
      "the `covariates`."
    )
  }
}
