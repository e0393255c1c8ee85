# The objective along each coefficient, on a grid. It shares no code with the package.

# For each column of `links`, the negative log-likelihood per unit of weight.
brute_losses <- function(data, links) {
  w <- prop.table(data$weights %||% rep(1, nrow(links)))
  y <- data$y
  family <- data$family
  if (inherits(family, "family")) {
    mu <- family$linkinv(links)
    deviances <- suppressWarnings(family$dev.resids(y + 0 * links, mu, w + 0 * links))
    return(colSums(matrix(deviances, nrow(links))) / 2)
  }
  if (family != "cox") {
    terms <- if (family == "poisson") exp(links) - y * links else
      -plogis((2 * y - 1) * links, log.p = TRUE)
    return(colSums(w * terms))
  }
  time <- y[, ncol(y) - 1]
  start <- if (ncol(y) == 3) y[, 1] else -Inf + time
  strata <- attr(y, "strata") %||% numeric(nrow(y))
  died <- which(y[, ncol(y)] == 1)
  at_risk <- outer(time[died], time, "<=") & outer(time[died], start, ">") &
    outer(strata[died], strata, "==")
  colSums(w[died] * (log(at_risk %*% (w * exp(links))) - links[died, , drop = FALSE]))
}

# The most that one standardized coefficient can gain at each of the `points`, in log-likelihood.
# `data` has the arguments that were fitted.
brute_gains <- function(fit, data, points = seq_along(fit$lambda)) {
  x <- as.matrix(data$x)
  columns <- standardized_problem(x, data$weights %||% rep(1, nrow(x)), TRUE, TRUE)
  sizes <- 2^seq(-6, 4, by = 0.25)
  betas <- if (is.list(fit$beta)) fit$beta else list(fit$beta)
  vapply(points, function(k) {
    links <- vapply(seq_along(betas), function(class) {
      as.vector(x %*% betas[[class]][, k]) + if (is.null(fit$a0)) 0 else rbind(fit$a0)[class, k]
    }, numeric(nrow(x)))
    gains <- outer(which(columns$varies), seq_along(betas), Vectorize(function(j, class) {
      own <- data
      link <- links[, class]
      if (length(betas) > 1) {
        # One class against the rest.
        own[c("family", "y")] <- list("binomial", as.integer(data$y) == class)
        link <- link - log(rowSums(exp(links[, -class, drop = FALSE])))
      }
      b <- betas[[class]][j, k] * columns$scale[j]
      limits <- c(data$lower.limits %||% -Inf, data$upper.limits %||% Inf) * columns$scale[j]
      objective <- function(t) {
        brute_losses(own, link + outer(columns$z[, j], t - b)) + fit$ridge * t^2 / 2 +
          rho(t, fit$lambda[k], fit$penalty, fit$tau)
      }
      grid <- pmin(pmax(c(-rev(sizes), 0, sizes), limits[1]), limits[2])
      best <- which.min(objective(grid))
      ends <- grid[pmin(pmax(best + c(-1, 1), 1), length(grid))]
      tried <- c(grid[best], seq(ends[1], ends[2], length.out = 30))
      objective(b) - min(objective(tried), na.rm = TRUE)
    }))
    nrow(x) * max(gains)
  }, numeric(1))
}
