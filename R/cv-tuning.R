# Choosing among cross-validations: of penalties and alphas, size caps, ridges and blends.

# The result of validate(settings). If `may_grow`, a size cap that cuts off an improving score is
# doubled. If the fit needed the default ridge, stronger ones are tried too: the ridge is then all
# that shrinks the selected variables, and many small effects want more.
cross_validate <- function(settings, measure, may_grow, validate) {
  result <- validate(settings)
  most <- capacity$default_size
  while (may_grow && "capped" %in% names(result$problems) && settings$dfmax < most) {
    settings$dfmax <- as.integer(min(2 * settings$dfmax, most))
    result <- validate(settings)
  }
  measure_of <- function(result) best_point(result$cv)$cvm
  for (attempt in 1:2) {
    settings <- result$cv$updasc.fit$settings
    if (!isTRUE(settings$separated)) break
    stronger <- validate(replace(settings, "ridge", 4 * settings$ridge))
    if (best_measured(c(measure_of(result), measure_of(stronger)), measure) == 1) break
    result <- stronger
  }
  result
}

# The result of measure_down_to(a position in the path of `fit`). If it `may_stop`, the folds leave
# out the dear end of a large nonconvex path when the score has turned for the worse before it.
until_overfitted <- function(fit, may_stop, measure_down_to) {
  if (may_stop && fit$penalty != "lasso" && fit$settings$alpha > 0 && max(fit$df) > 400) {
    result <- measure_down_to(max(which(fit$df > max(fit$df) / 3)[1] - 1, 1))
    best <- best_point(result$cv)
    if (abs(utils::tail(result$cv$cvm, 1) - best$cvm) > 2 * best$cvsd) {
      return(result)
    }
  }
  measure_down_to(length(fit$lambda))
}

# With `relax`, that of the best gamma.
best_curve <- function(cv) {
  if (is.null(cv$relaxed)) cv else cv$relaxed$statlist[[cv$relaxed$index["min", "Gamma"]]]
}

best_point <- function(cv) {
  curve <- best_curve(cv)
  at <- (cv$relaxed %||% cv)$index["min", "Lambda"]
  list(
    lambda.min = curve$lambda[at], cvm = curve$cvm[at], cvsd = curve$cvsd[at],
    nzero = curve$nzero[[at]]
  )
}

best_result <- function(results, measure) {
  if (length(results) == 1) {
    return(results[[1]])
  }
  tuning <- do.call(rbind, lapply(results, function(result) {
    settings <- result$cv$updasc.fit$settings
    data.frame(
      penalty = settings$penalty$name, tau = settings$penalty$tau, alpha = settings$alpha,
      best_point(result$cv)
    )
  }))
  best <- best_measured(tuning$cvm, measure)
  tuning$best <- seq_along(results) == best
  curves <- lapply(results, function(result) {
    data.frame(best_curve(result$cv)[c("lambda", "cvm", "cvsd", "nzero")], row.names = NULL)
  })
  names(curves) <- vapply(results, function(result) {
    describe_penalty(replace(result$cv$updasc.fit$settings, "ridge", 0))
  }, character(1))
  results[[best]]$cv[c("tuning", "curves")] <- list(tuning, curves)
  results[[best]]
}

# `result` with the field `relaxed`, and the problems of its best gamma.
add_blends <- function(result, folds, observed, measuring) {
  blends <- lapply(seq_along(measuring$gamma), function(at) {
    own <- lapply(folds, function(fold) utils::modifyList(fold, fold$relaxed[[at]] %||% list()))
    new_cv(result$cv$updasc.fit, own, observed, measuring, NULL)
  })
  relaxed <- relaxed_choices(lapply(blends, `[[`, "cv"), measuring$gamma, measuring$measure)
  result$cv$relaxed <- relaxed
  result$problems <- blends[[relaxed$index["min", "Gamma"]]]$problems
  result
}

# The `relaxed` field of a cross-validation, from its `results` at each of `gamma`. Ties go to the
# larger lambda, and then to the larger gamma.
relaxed_choices <- function(results, gamma, measure) {
  statistics <- lapply(results, function(cv) {
    cv[c("lambda", "cvm", "cvsd", "cvup", "cvlo", "nzero")]
  })
  table <- do.call(rbind, Map(function(own, at) {
    data.frame(own, Lambda = seq_along(own$lambda), Gamma = at, row.names = NULL)
  }, statistics, seq_along(gamma)))
  table <- table[order(-table$lambda, -table$Gamma), ]
  chosen <- table[best_and_simplest(table$cvm, table$cvsd, measure), ]
  pair <- function(name, values) stats::setNames(as.list(values), paste0(name, c(".min", ".1se")))
  c(
    list(statlist = stats::setNames(statistics, paste0("g:", gamma)), gamma = gamma),
    pair("lambda", chosen$lambda), pair("gamma", gamma[chosen$Gamma]), pair("nzero", chosen$nzero),
    list(index = `rownames<-`(as.matrix(chosen[c("Lambda", "Gamma")]), c("min", "1se")))
  )
}
