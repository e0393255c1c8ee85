# What a fit remembers of its variants.

# One row for each variant that the path ever selects, with its `proxies` if asked.
describe_variants <- function(fit, problem, proxies) {
  g <- panel_of(problem$observed$x)
  variants <- g$variants[g$columns[fit$active$columns], ]
  rownames(variants) <- NULL
  variants$frequency <- fit$active$mean / 2
  if (proxies) variants$proxies <- find_proxies(fit$active, g, problem)
  variants
}

# The variants whose correlation with each active one is 1 or -1 in the fitted samples. Only equal
# variances (or a factor of 4, for 0/1 against 0/2) allow that, and two probes settle the rest.
find_proxies <- function(active, g, problem) {
  design <- problem$x
  model <- problem$model
  moments <- core_moments(design$pointer, NULL)
  spread <- function(deviation) log2(deviation) %% 1
  sorted <- sort(c(spread(active$deviation) + rep(-1:1, each = length(active$columns))))
  wanted <- spread(moments$deviation)
  suspects <- which(findInterval(wanted + 1e-10, sorted) > findInterval(wanted - 1e-10, sorted))
  if (length(suspects) == 0) {
    return(list())
  }
  steps <- seq_along(model$rows)
  probes <- model$row_weights * cbind(sin(steps^1.5), cos(sqrt(2) * steps^1.25))
  view <- g[, suspects]
  centred <- open_centred(view, moments$mean[suspects], problem$runtime)
  on.exit(close_design(centred))
  products <- core_cross(centred$pointer, NULL, in_stored_rows(design, probes))
  products <- t(products) / moments$deviation[suspects] * sqrt(length(steps))
  names <- colnames(view)
  order <- order(abs(products[, 1]))
  sizes <- abs(products[order, 1])
  own <- match(active$columns, suspects)
  firsts <- findInterval(abs(products[own, 1]) - 1e-8, sizes) + 1
  lasts <- findInterval(abs(products[own, 1]) + 1e-8, sizes)
  Map(function(at, first, last) {
    # Without an intercept a constant variant may be selected, and it has no correlations.
    if (is.na(at)) {
      return(character())
    }
    close <- sort(order[first:last])
    same <- close[abs(products[close, 1] * products[close, 2] - prod(products[at, ])) < 1e-8]
    names[same[same != at]]
  }, own, firsts, lasts)
}
