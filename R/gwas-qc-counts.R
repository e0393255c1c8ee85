# The counts that quality control rests on.

# `g` with the code_counts() of several logical `sets` of samples, from one reading of the files.
# They hold for its views too, as long as those keep the samples.
with_counts <- function(g, sets) {
  sets <- unique(sets)
  rows <- lapply(sets, function(set) g$rows[set])
  counts <- read_bed(hard_calls(g), function(spec, runtime) core_bed_counts(spec, rows, runtime))
  g$counted <- list(sets = sets, columns = g$columns, counts = counts)
  g
}

# As code_counts(), but it reads nothing that with_counts() has read.
call_counts <- function(g, samples, variants = TRUE) {
  set <- Position(function(set) identical(set, samples), g$counted$sets)
  if (is.na(set)) {
    return(code_counts(g, samples, variants))
  }
  g$counted$counts[4 * set - 3:0, match(g$columns[variants], g$counted$columns), drop = FALSE]
}

# As code_counts(), with a dosage d as d / 2 of a sample with two copies, and the rest with none.
allele_counts <- function(g, samples, variants = TRUE) {
  if (is.null(g$dosages)) {
    return(call_counts(g, samples, variants))
  }
  sums <- dosage_sums(g[samples, variants])
  rbind(sums[2, ] / 2, 0 * sums[1, ], 0 * sums[1, ], sums[1, ] - sums[2, ] / 2)
}

# Rows: the samples with a dosage, and the sums of their dosages and of the squares.
dosage_sums <- function(g) {
  if (!is.null(g$pgens)) {
    return(pgen_dosage_sums(g))
  }
  matrix(nrow = 3, by_batch(seq_len(ncol(g)), nrow(g), function(columns) {
    values <- as.matrix(g[, columns])
    rbind(colSums(!is.na(values)), colSums(values, TRUE), colSums(values^2, TRUE))
  }))
}

sample_gaps <- function(g, variants) read_bed(hard_calls(g[, variants]), core_bed_gaps)[g$rows]

# `scores` has a row for each code and a column for each of `variants`.
sample_sums <- function(g, variants, scores) {
  view <- hard_calls(g[, variants])
  scores <- matrix(rep_len(scores, 4 * ncol(view)), 4)
  read_bed(view, function(spec, runtime) core_bed_sample_sums(spec, scores, runtime))[g$rows]
}

# Of A1 among founders; NaN where none is called. A heterozygous haploid call counts as missing.
founder_frequency <- function(g) {
  founders <- is_founder(g)
  chromosomes <- chromosomes_of(g)
  sexed <- chromosomes %in% c("X", "Y")
  counts <- allele_counts(g, founders)
  males <- allele_counts(g, founders & is_male(g), sexed)
  counts[, sexed] <- counts[, sexed] - males
  counts[, chromosomes == "Y"] <- 0L
  if (is_haploid(g) && is.null(g$pgens)) counts[3, ] <- 0L
  first <- 2 * counts[1, ] + counts[3, ]
  second <- 2 * counts[4, ] + counts[3, ]
  first[sexed] <- first[sexed] + males[1, ]
  second[sexed] <- second[sexed] + males[4, ]
  first / (first + second)
}

# Whether the exact Hardy-Weinberg p-value is below `cutoff`. It lies between the chance of the
# table that was seen and that times the number of tables, which settles most variants. The chance
# is n! 2^h A! B! / (a! h! b! (2n)!), for a, h and b genotypes with A and B alleles (Wigginton et
# al., 2005).
is_out_of_equilibrium <- function(counts, cutoff) {
  first <- counts[1, ]
  mixed <- counts[3, ]
  second <- counts[4, ]
  n <- first + mixed + second
  log_factorials <- lfactorial(0:(2 * max(n)))
  ways <- function(count) log_factorials[count + 1L]
  log_chance <- ways(n) + mixed * log(2) + ways(2L * first + mixed) + ways(2L * second + mixed) -
    ways(first) - ways(mixed) - ways(second) - ways(2L * n)
  # The factors of 2 leave room for rounding.
  fails <- log_chance < log(2 * cutoff)
  open <- which(fails & log_chance + log(n + 1) > log(cutoff / 2))
  fails[open] <- core_hardy_weinberg(counts[, open, drop = FALSE]) < cutoff
  fails
}
