# The scoreboard's simulated data. Each function returns `x` and `y`.

# Neighbouring columns have correlation 0.5.
linked_columns <- function(n, p) simulate_sparse(n, p, 0)$x

# The same `count` columns have normal effects on each of the responses.
linked_signal <- function(n, p, count, size, responses) {
  x <- linked_columns(n, p)
  effects <- matrix(stats::rnorm(count * responses, sd = size), count)
  list(x = x, link = drop(x[, sample.int(p, count)] %*% effects))
}

# Draws of a response from its linear predictor.
add_noise <- function(link) link + stats::rnorm(length(link), sd = 3)
draw_cases <- function(link) stats::rbinom(length(link), 1, stats::plogis(link))
draw_counts <- function(link) stats::rpois(length(link), exp(link / 3))
draw_classes <- function(link) factor(max.col(link - log(stats::rexp(length(link)))))

# Rounded, since survival ties times that are close, and all packages must see the same risk sets.
draw_times <- function(link) {
  n <- length(link)
  survival::Surv(ceiling(1e6 * stats::rexp(n, exp(link / 2))) / 1e6, stats::rbinom(n, 1, 0.7))
}

many_weak <- function(n, p, draw = add_noise, responses = 1, count = 100, size = 0.3) {
  signal <- linked_signal(n, p, count, size, responses)
  list(x = signal$x, y = draw(signal$link))
}

few_strong <- function(n, p, draw = add_noise) many_weak(n, p, draw, count = 10, size = 1.5)

tall_classes <- function(n, p, classes) many_weak(n, p, draw_classes, classes, p, size = 0.2)

# Documents of 60 words, drawn by Zipf's law. A tenth of the words bear on the response.
word_counts <- function(n, p, draw = draw_cases) {
  words <- sample.int(p, 60 * n, replace = TRUE, prob = 1 / (10 + seq_len(p)))
  x <- Matrix::sparseMatrix(rep(seq_len(n), each = 60), words, x = 1, dims = c(n, p))
  signal <- as.vector(x %*% (stats::rnorm(p) * stats::rbinom(p, 1, 0.1)))
  list(x = x, y = draw(2 * (signal - mean(signal)) / stats::sd(signal)))
}
