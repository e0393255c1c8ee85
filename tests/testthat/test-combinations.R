# Every pair of choices is refused as ?"updasc-combinations" says, or is in a fit that is optimal.

off_on <- c(FALSE, TRUE)
choices <- list(
  penalty = all_penalties,
  family = c(all_families, "Gamma", "mgaussian", "classes", "grouped classes"),
  kind = c("dense", "sparse", "operator", "genotype", "workers"),
  groups = off_on, limits = off_on, weights = off_on, offset = off_on, kinship = off_on,
  relax = off_on, swaps = off_on, large = off_on
)
all_cases <- expand.grid(choices, stringsAsFactors = FALSE)

# The table again, as the start of each error.
refusals <- with(all_cases, cbind(
  "`swaps = TRUE` cannot be used with `groups`" = swaps & groups,
  "`swaps = TRUE` cannot be used with several" = swaps & grepl("mgaussian|classes", family),
  "`groups` cannot be used with `type.multinomial" = groups & family == "classes",
  "`kinship` cannot be used with a family" = kinship & !family %in% c("gaussian", "binomial")
))

# A number for each pair of choices in each case.
codes <- mapply(match, all_cases, choices)
pairs <- apply(combn(length(choices), 2), 2, function(two) {
  drop(codes[, two] %*% c(1, 8)) + 72 * (two[1] + length(choices) * two[2])
})

# Cases that hold all `wanted` pairs, each being the best of a sample of the `allowed` ones.
cover <- function(wanted, allowed) {
  open <- tabulate(wanted, max(pairs)) > 0
  chosen <- integer()
  while (any(open)) {
    tried <- allowed[sample.int(length(allowed), 500, replace = TRUE)]
    news <- rowSums(matrix(open[pairs[tried, ]], 500))
    if (max(news) > 0) chosen <- c(chosen, tried[which.max(news)])
    open[pairs[chosen, ]] <- FALSE
  }
  chosen
}

set.seed(1)
allowed <- which(rowSums(refusals) == 0)
fitted_cases <- cover(pairs[allowed, ], allowed)
refused_cases <- cover(setdiff(pairs, pairs[allowed, ]), which(rowSums(refusals) == 1))

# The arguments of updasc(). A ridge lets a model on few rows outgrow its Gram matrix.
draw_case <- function(case) {
  n <- 120
  p <- if (case$large) 1020 else 60
  x <- random_dosages(n, p, missing = 0, frequency = runif(p, 0.2, 0.5))
  copied <- runif(n) < 0.6
  x[copied, c(3, 8, 12)] <- x[copied, c(2, 7, 11)]
  families <- gl(n / 3, 3)
  link <- scale(x[, c(2, 7, 11, 50)]) %*% matrix(rnorm(12, c(0.8, -0.8), 0.4), 4) +
    rnorm(n / 3)[families] * case$kinship
  noisy <- link + rnorm(3 * n)
  data <- switch(case$family,
    Gamma = list(family = Gamma("log"), y = rgamma(n, 3, 3 / exp(link[, 1] / 2))),
    mgaussian = list(family = "mgaussian", y = noisy),
    classes = list(family = "multinomial", y = factor(max.col(noisy))),
    "grouped classes" = list(
      family = "multinomial", y = factor(max.col(noisy)), type.multinomial = "grouped"
    ),
    list(family = case$family, y = draw_response(case$family, link[, 1]))
  )
  offset <- matrix(rnorm(3 * n, sd = 0.2), n)
  # Groups have one to three columns, and the last ones no limits.
  limited <- seq_len(p) <= 0.7 * p
  most <- if (case$large) 0.03 else 0.4
  c(data, Filter(Negate(is.null), list(
    x = x, penalty = case$penalty, relax = case$relax, swaps = case$swaps,
    groups = if (case$groups) rep(seq_len(p / 2), rep_len(1:3, p / 2)),
    lower.limits = if (case$limits) ifelse(limited, c(-most, -Inf, 0, -most), -Inf),
    upper.limits = if (case$limits) ifelse(limited, most, Inf),
    weights = if (case$weights) runif(n, 0.3, 3),
    offset = if (case$offset) offset[, if (grepl("mgaussian|classes", case$family)) 1:3 else 1],
    kinship = if (case$kinship) (outer(families, families, "==") + diag(n)) / 2,
    ridge = if (case$large) 2, dfmax = if (case$large) p else 20,
    nlambda = if (case$large) 5 else 12, lambda.min.ratio = if (case$large) 0.005 else 0.1
  )))
}

cluster <- local_cluster(2, environment())

as_given <- function(x, kind) {
  switch(kind,
    dense = x + 0, sparse = as_sparse(x), operator = as_operator(x), genotype = as_genotypes(x),
    workers = distribute(as_fileset(x), cluster)
  )
}

describe_case <- function(case) {
  paste(c(unlist(case[1:3]), names(Filter(isTRUE, case))), collapse = ", ")
}

test_that("the cases hold every pair", {
  expect_equal(length(unique(c(pairs[c(fitted_cases, refused_cases), ]))), {
    sum(combn(lengths(choices), 2, prod))
  })
})

for (at in refused_cases) {
  test_that(paste(describe_case(all_cases[at, ]), "is refused"), {
    set.seed(at)
    data <- draw_case(all_cases[at, ])
    expect_error(do.call(updasc, data), names(which(refusals[at, ])), fixed = TRUE)
  })
}

for (at in fitted_cases) {
  case <- all_cases[at, ]
  test_that(paste(describe_case(case), "is optimal"), {
    set.seed(at)
    data <- draw_case(case)
    x <- as_given(data$x, case$kind)
    if (at %% 2 == 0) data$thresh <- 1e-9
    expect_message(
      fit <- do.call(updasc, replace(data, "x", list(x))),
      if (case$swaps && case$penalty == "lasso") "set aside" else NA
    )
    expect_true(all(fit$converged))
    expect_gt(max(fit$df), if (case$large) 500 else 2)
    points <- unique(round(c(0.4, 0.75, 1) * length(fit$lambda)))
    expect_true(all(fit$thresh %in% (data$thresh %||% c(1e-9, 1e-3))))
    expect_lt(max(any_violations(fit, data, points) / pmax(fit$thresh[points], 1e-7)), 1)
    if (case$relax) {
      refits <- tail(seq_along(fit$relaxed$lambda), 3)
      expect_lt(max(any_violations(fit, data, refits, relaxed = TRUE)), 1e-7)
    }
    again <- data[intersect(names(data), c("y", "weights", "offset", "kinship"))]
    report <- do.call(certify, c(list(fit, x, s = fit$lambda[points]), again))
    expect_true(all(report$coordinatewise))
  })
}

test_that("this check and certify() both reject points that are off, in every kind of model", {
  models <- with(all_cases, which(
    penalty == "l0" & kind == "dense" & limits & !weights & !offset & !relax & !swaps & !large &
      !family %in% c("poisson", "cox", "Gamma")
  ))
  for (at in intersect(models, allowed)) {
    set.seed(at)
    data <- draw_case(all_cases[at, ])
    fit <- do.call(updasc, data)
    last <- length(fit$lambda)
    shrunk <- function(beta) beta * (1 - 1e-4)
    fit$beta <- if (is.list(fit$beta)) lapply(fit$beta, shrunk) else shrunk(fit$beta)
    # From the empty model, a variable can now jump in.
    fit$lambda[1] <- fit$lambda[1] / 10
    expect_gt(min(any_violations(fit, data, c(1, last))), 1e-6)
    report <- certify(fit, data$x, data$y, kinship = data$kinship)
    expect_false(any(report$coordinatewise[c(1, last)]))
  }
})
