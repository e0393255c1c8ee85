# The scoreboard's rows. They stand for what users do, so none is added or dropped for its time.

# `data` is evaluated only when the row runs. `...` has the arguments that both sides get.
new_row <- function(kind, origin, data, ...) {
  list(kind = kind, origin = origin, load = function() data, options = list(...))
}

real_path <- function(...) new_row("path", "real", ...)
simulated_path <- function(...) new_row("path", "simulated", ...)
real_cv <- function(...) new_row("cv", "real", ...)
simulated_cv <- function(...) new_row("cv", "simulated", ...)

# adelie does not make groups orthonormal, so all packages get columns that already are.
in_groups <- function(data, groups) {
  bases <- lapply(split(seq_along(groups), groups), function(own) {
    factored <- qr(scale(data$x[, own], scale = FALSE))
    sqrt(nrow(data$x)) * qr.Q(factored)[, seq_len(factored$rank), drop = FALSE]
  })
  sizes <- vapply(bases, ncol, integer(1))
  list(x = do.call(cbind, bases), y = data$y, groups = rep(seq_along(bases), sizes))
}

# Paths are of the lasso unless they name a penalty.
simulated_paths <- function() {
  list(
    "wide, nonnegative" = simulated_path(many_weak(1000, 5000), lower.limits = 0),
    "wide, groups of 5" = simulated_path(in_groups(many_weak(1000, 5000), rep(1:1000, each = 5))),
    "wide, 10 responses" = simulated_path(
      many_weak(1000, 5000, responses = 10), family = "mgaussian"
    ),
    "wide, 10 classes" = simulated_path(
      many_weak(1000, 5000, draw_classes, 10), family = "multinomial"
    ),
    "wide, 10 classes, grouped" = simulated_path(
      many_weak(1000, 5000, draw_classes, 10), family = "multinomial", type.multinomial = "grouped"
    ),
    "tall, 10 classes" = simulated_path(tall_classes(10000, 200, 10), family = "multinomial"),
    "tall, 100 classes" = simulated_path(tall_classes(3000, 20, 100), family = "multinomial"),
    "wide, ridge" = simulated_path(many_weak(1000, 5000), alpha = 0),
    "wide, logistic ridge" = simulated_path(
      many_weak(1000, 5000, function(link) as.numeric(add_noise(link) > 0)),
      family = "binomial", alpha = 0
    ),
    "word counts, logistic" = simulated_path(word_counts(10000, 30000), family = "binomial"),
    "word counts, least squares" = simulated_path(word_counts(8000, 20000, add_noise)),
    "word counts, large, logistic" = simulated_path(
      word_counts(50000, 70000), family = "binomial"
    ),
    "wide, few strong" = simulated_path(few_strong(1000, 10000)),
    "wide, few strong, MCP" = simulated_path(few_strong(1000, 10000), penalty = "mcp"),
    "wide, few strong, Poisson" = simulated_path(
      few_strong(500, 5000, draw_counts), family = "poisson"
    ),
    "wide, few strong, Cox" = simulated_path(few_strong(500, 5000, draw_times), family = "cox"),
    "square, alpha 0.1" = simulated_path(many_weak(1000, 1000), alpha = 0.1),
    "tall, least squares" = simulated_path(many_weak(20000, 500)),
    "tall, logistic in a box" = simulated_path(
      many_weak(10000, 200, draw_cases), family = "binomial", lower.limits = -0.2,
      upper.limits = 0.2
    )
  )
}

real_paths <- function() {
  list(
    "mouse genotypes" = real_path(mouse_hdl()),
    "mouse genotypes, MCP" = real_path(mouse_hdl(), penalty = "mcp"),
    "wheat markers, ridge" = real_path(wheat_yields(), alpha = 0),
    "wheat markers, 4 responses" = real_path(wheat_yields(1:4), family = "mgaussian"),
    "prostate genes, logistic, alpha 0.1" = real_path(
      prostate_tumours(), family = "binomial", alpha = 0.1
    ),
    "tumour genes, 4 classes" = real_path(childhood_tumours(), family = "multinomial"),
    "splice junctions, 3 classes" = real_path(splice_junctions(), family = "multinomial"),
    "spam, logistic" = real_path(spam_mail(), family = "binomial"),
    "meat spectra" = real_path(meat_spectra()),
    "food reviews, logistic" = real_path(food_reviews(), family = "binomial"),
    "food reviews, logistic ridge" = real_path(food_reviews(), family = "binomial", alpha = 0),
    "house prices, groups" = real_path(house_prices(grouped = TRUE)),
    "train riders, nonnegative" = real_path(train_riders(), lower.limits = 0),
    "bike rentals, Poisson" = real_path(bike_rentals(), family = "poisson"),
    "light chains, Cox" = real_path(light_chain_deaths(), family = "cox")
  )
}

# A fifth of the rows is held out. The names give no penalty, since each side uses its default.
cross_validations <- function() {
  list(
    "CV, word counts, logistic" = simulated_cv(
      word_counts(12500, 30000), family = "binomial", nfolds = 5
    ),
    "CV, tall, 5 classes" = simulated_cv(
      tall_classes(6000, 100, 5), family = "multinomial", nfolds = 5
    ),
    "CV, wide, few strong" = simulated_cv(few_strong(1250, 5000)),
    "CV, wide, many weak" = simulated_cv(many_weak(1250, 5000)),
    "CV, DHFR inhibitors, logistic" = real_cv(dhfr_inhibitors(), family = "binomial", nfolds = 5),
    "CV, mouse genotypes" = real_cv(mouse_hdl()),
    "CV, wheat markers" = real_cv(wheat_yields()),
    "CV, prostate genes, logistic" = real_cv(prostate_tumours(), family = "binomial"),
    "CV, tumour genes, 4 classes" = real_cv(childhood_tumours(), family = "multinomial"),
    "CV, spam, logistic" = real_cv(spam_mail(), family = "binomial"),
    "CV, meat spectra" = real_cv(meat_spectra()),
    "CV, food reviews, logistic" = real_cv(food_reviews(), family = "binomial"),
    "CV, house prices" = real_cv(house_prices()),
    "CV, bike rentals, Poisson" = real_cv(bike_rentals(), family = "poisson"),
    "CV, light chains, Cox" = real_cv(light_chain_deaths(), family = "cox")
  )
}

scoreboard_rows <- function() c(simulated_paths(), real_paths(), cross_validations())

# A row's data beside its options, as distance_from_optimum() takes them.
load_problem <- function(row) {
  set.seed(1)
  problem <- c(row$load(), row$options)
  problem$family <- problem$family %||% "gaussian"
  if (problem$family == "cox") problem$cox.ties <- "breslow"
  problem
}

# Calls `fit` with the problem's elements and `...`. They go by name, or else the data would be
# copied into the call that a fit records.
call_on <- function(fit, problem, ...) {
  arguments <- utils::modifyList(problem, list(...))
  symbols <- lapply(stats::setNames(nm = names(arguments)), as.name)
  eval(as.call(c(substitute(fit), symbols)), arguments, parent.frame())
}
