# How much better a linear predictor is than that of the covariates alone. Each standard error is
# the root sum of squares of the rows' influences on the estimate.

score_accuracy <- function(response, link, null_link) {
  link <- link + response$offset
  null_link <- null_link + response$offset
  if (family_entry(response$family)$is_linear) {
    return(partial_r_squared(response, link, null_link))
  }
  full <- weighted_auc(response, link)
  null <- weighted_auc(response, null_link)
  list(
    name = "gain in AUC", estimate = full$auc - null$auc,
    std.error = sqrt(sum((full$influence - null$influence)^2)), auc = full$auc
  )
}

partial_r_squared <- function(response, link, null_link) {
  full <- response$weights * (response$y - link)^2
  null <- response$weights * (response$y - null_link)^2
  left <- sum(full) / sum(null)
  list(name = "R^2", estimate = 1 - left, std.error = sqrt(sum((full - left * null)^2)) / sum(null))
}

# The influences are DeLong's: the share of the other class that each row outranks, or is outranked
# by.
weighted_auc <- function(response, link) {
  case <- response$y == 1
  weights <- response$weights / stats::ave(response$weights, case, FUN = sum)
  rank <- match(link, sort(unique(link)))
  share_below <- function(class) {
    masses <- rowsum(weights * class, rank)[, 1]
    (cumsum(masses) - masses / 2)[rank]
  }
  placement <- unname(ifelse(case, share_below(!case), 1 - share_below(case)))
  auc <- sum((weights * placement)[case])
  list(auc = auc, influence = weights * (placement - auc))
}
