# Credible sets: the columns that could stand in a selected one's place.

# The usable columns that could be linked to `column`, and their squared correlations with it.
linkage_of <- function(column, problem, usable) {
  x <- problem$observed$x
  near <- if (has_genotypes(x)) variants_near(x, column) else seq_along(usable)
  near <- near[usable[near]]
  r2 <- squared_correlations(problem$x, problem$model$row_weights, column, near)
  is_kept <- !has_genotypes(x) || length(near) <= 5000
  data.frame(column = near, r2)[is_kept | abs(near - column) <= 2500 | r2 >= 0.04 & !is.na(r2), ]
}

squared_correlations <- function(design, weights, column, others) {
  deviations <- core_moments(design$pointer, NULL)$deviation
  is_all <- identical(others, seq_along(deviations))
  products <- design_cross(design, weights * design_columns(design, column), if (!is_all) others)
  r2 <- (drop(products) / (deviations[others] * deviations[column]))^2
  replace(r2, deviations[others] == 0, NA)
}

# The variants within 1 Mb or 250 places of `column`. One that is `unplaced` may be anywhere on its
# chromosome, and on chromosome 0 anywhere at all.
variants_near <- function(g, column, unplaced = TRUE) {
  chromosomes <- chromosomes_of(g)
  same <- which(chromosomes == chromosomes[column])
  positions <- g$variants$position[g$columns[same]]
  ranks <- rank(positions, ties.method = "first")
  own <- same == column
  # Positions 1, 2, ... only number the variants, but a set had better try too many than too few.
  is_mapped <- diff(range(positions)) > if (unplaced) 0 else length(chromosomes)
  is_near <- abs(ranks - ranks[own]) <= 250 | is_mapped & abs(positions - positions[own]) <= 1e6
  if (!unplaced) {
    return(same[is_near])
  }
  if (chromosomes[column] == "0") {
    return(seq_along(chromosomes))
  }
  sort(c(same[is_near | positions <= 0 | positions[own] <= 0], which(chromosomes == "0")))
}

# The set of `column`, which is variable `at` of the `joint` fit.
linked_set <- function(joint, at, column, linkage, bounds) {
  if (is.na(joint$position[at]) || anyNA(joint$whole_inverse)) {
    return(column)
  }
  credible_set(joint, at, union(column, linkage$column[which(linkage$r2 >= 0.2^2)]), bounds)
}

# Leaving out variable i, of coefficient b, adds t_i b / C_ii to that score, and t_i^2 / C_ii to its
# variance. The first of the `candidates` is variable i itself.
credible_set <- function(joint, at, candidates, bounds) {
  i <- joint$position[at]
  own <- joint$whole_inverse[i, i]
  chi_squares <- by_batch(candidates, length(joint$residual), function(batch) {
    given <- scores_given(joint, batch)
    variances <- given$variances + given$regressions[i, ]^2 / own
    scores <- given$scores + given$regressions[i, ] * joint$beta[at] / own
    signs <- allowed_signs(bounds, batch)
    is_allowed <- scores > 0 & signs$up | scores < 0 & signs$down
    ifelse(variances > 1e-8 * given$whole & is_allowed, scores^2 / variances, 0)
  }) * joint$sample_size / joint$dispersion
  heaviest_set(candidates, chi_squares)
}

# The first of the `candidates`, and the fewest that have 95% of their likelihood. The best is
# first.
heaviest_set <- function(candidates, chi_squares) {
  weights <- exp((chi_squares - max(chi_squares)) / 2)
  sorted <- sort(weights, decreasing = TRUE)
  lightest <- sorted[which(cumsum(sorted) >= 0.95 * sum(sorted))[1]]
  inside <- weights >= lightest * (1 - 1e-6) | seq_along(weights) == 1
  candidates[inside][order(-signif(weights[inside], 6))]
}

# A list of sets that write.csv() can write, each as its names with semicolons between.
as_sets <- function(sets) structure(unclass(sets), class = c("updasc_sets", "list"))

#' @export
`[.updasc_sets` <- function(x, ...) as_sets(unclass(x)[...])

# write.table() quotes only columns that are text already.
#' @export
as.character.updasc_sets <- function(x, ...) {
  reject_extra_arguments(...)
  text <- vapply(unclass(x), paste, character(1), collapse = ";")
  ifelse(grepl("[,\"[:space:]]", text), paste0("\"", gsub("\"", "\"\"", text), "\""), text)
}

# One long set would otherwise widen the whole table.
#' @export
format.updasc_sets <- function(x, ...) {
  reject_other_arguments(union(names(formals(format.default)), print_arguments), ...)
  vapply(unclass(x), function(set) {
    others <- length(set) - 3
    if (others > 1) paste(toString(set[1:3]), "and", others, "more") else toString(set)
  }, character(1))
}

#' @export
print.updasc_sets <- function(x, ...) {
  reject_unprintable(...)
  print(unclass(x))
  invisible(x)
}
