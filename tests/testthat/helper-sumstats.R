# Counts of variants in runs of 20, each of which copies the one before it in most haplotypes.
linked_counts <- function(n, p, frequency = 0.3, copying = 0.9) {
  haplotypes <- matrix(rbinom(2 * n * p, 1, frequency), 2 * n)
  for (j in which(seq_len(p) %% 20 != 1)) {
    copies <- runif(2 * n) < copying
    haplotypes[copies, j] <- haplotypes[copies, j - 1]
  }
  haplotypes[1:n, ] + haplotypes[n + 1:n, ]
}

as_panel <- function(counts) {
  p <- ncol(counts)
  as_genotypes(counts, data.frame(
    chromosome = rep(1:2, each = p / 2), id = paste0("rs", seq_len(p)),
    position = 1000 * seq_len(p),
    a1 = rep(c("A", "C"), p / 2), a2 = rep(c("G", "T"), p / 2)
  ))
}

# A study `g` with its `scan`, a `panel` of other people, and the true `effects` of the counts.
sumstats_study <- function(n = 3000, p = 400, causal = c(30, 150, 310), effect = 0.3) {
  counts <- linked_counts(n, p)
  effects <- replace(numeric(p), causal, effect)
  y <- drop(counts %*% effects) + rnorm(n)
  g <- as_panel(counts)
  list(
    g = g, y = y, effects = effects, causal = paste0("rs", causal), scan = marginal_scan(g, y)[, ],
    panel = as_panel(linked_counts(500, p))
  )
}

quiet_sumstats <- function(...) suppressMessages(read_sumstats(...))

dropped_by <- function(s, check) s$checks$dropped[s$checks$check == check]

table_file <- function(table, separator = "\t", above = NULL) {
  cells <- lapply(data.frame(table, check.names = FALSE), as.character)
  text_file(
    above, paste(names(cells), collapse = separator), do.call(paste, c(cells, sep = separator))
  )
}
