# A cross-validation as users see it.

# The result for one path, `cv`, and the `problems` to warn of if it is the one returned.
new_cv <- function(fit, folds, plan) {
  fit$call <- plan$call
  failed <- Filter(has_failed, folds)
  folds <- Filter(Negate(has_failed), folds)
  curve_of <- function(folds) {
    measured <- measure_folds(plan$measuring, plan$observed, folds, length(fit$lambda))
    usable <- which(is.finite(measured$mean) & is.finite(measured$error))
    if (length(usable) == 0) {
      abort("No lambda has a finite score. Use fewer folds or another `type.measure`.")
    }
    cv_result(fit, measured, usable, plan$measuring$measure, plan$measuring$pooled)
  }
  cv <- curve_of(folds)
  if (plan$keep) {
    cv$fit.preval <- held_out_links(folds, fit, match(cv$lambda, fit$lambda), plan$observed)
    cv$foldid <- plan$foldid
  }
  if (fit$settings$relax) {
    blends <- lapply(seq_along(plan$measuring$gamma), function(at) {
      blend <- function(fold) utils::modifyList(fold, fold$relaxed[[at]] %||% list())
      curve_of(lapply(folds, blend))
    })
    cv$relaxed <- relaxed_choices(blends, plan$measuring$gamma, plan$measuring$measure)
  }
  list(cv = cv, problems = c(
    vapply(failed, function(fold) paste(fold$failure, "That fold is left out."), character(1)),
    path_problems(fit, folds, match(best_point(cv)$lambda.min, fit$lambda))
  ))
}

# A result, from the `measured` mean and error at the `usable` lambdas of `fit`.
cv_result <- function(fit, measured, usable, measure, pooled) {
  cvm <- measured$mean[usable]
  cvsd <- measured$error[usable]
  index <- best_and_simplest(cvm, cvsd, measure)
  lambda <- fit$lambda[usable]
  structure(class = "cv.updasc", list(
    lambda = lambda, cvm = cvm, cvsd = cvsd, cvup = cvm + cvsd, cvlo = cvm - cvsd,
    nzero = stats::setNames(fit$df, colnames(sizes_of(fit)))[usable], call = fit$call,
    name = measure_name(measure, fit$family), updasc.fit = fit,
    lambda.min = lambda[index[[1]]], lambda.1se = lambda[index[[2]]], index = cbind(Lambda = index),
    pooled = pooled, format.version = format_version
  ))
}

# Each row's prediction at the lambdas `at`: the mean, if several splits hold it out.
held_out_links <- function(folds, fit, at, observed) {
  n <- length(observed$weights)
  responses <- NCOL(observed$y)
  cells <- unlist(lapply(folds, function(fold) outer(fold$rows, n * (seq_len(responses) - 1), "+")))
  sums <- rowsum(do.call(rbind, lapply(folds, function(fold) fold$link[, at, drop = FALSE])), cells)
  link <- matrix(NA_real_, n * responses, length(at))
  link[sort(unique(cells)), ] <- sums / tabulate(cells)[sort(unique(cells))]
  names <- list(rownames(observed$x), observed$responses, colnames(sizes_of(fit))[at])
  if (has_responses(fit)) array(link, c(n, responses, length(at)), names) else
    `dimnames<-`(link, names[-2])
}

# The other folds must still be enough to judge by.
check_failed_folds <- function(folds, observed) {
  failed <- vapply(folds, has_failed, logical(1))
  if (!any(failed)) {
    return(folds)
  }
  give_up <- function(...) abort(folds[failed][[1]]$failure)
  if (sum(!failed) < 2) give_up()
  if (!is.matrix(observed$y)) {
    rows <- unlist(lapply(folds[!failed], `[[`, "rows"))
    tryCatch(family_entry(observed$family)$check(observed$y[rows]), updasc_unfittable = give_up)
  }
  folds
}

path_problems <- function(fit, folds, best) {
  ends <- c(
    if (fit$stop.reason == "dfmax") length(fit$lambda), unlist(lapply(folds, `[[`, "last_in_cap"))
  )
  c(
    if (!all(unlist(lapply(folds, `[[`, "converged")))) {
      "Some folds did not converge at every lambda."
    },
    if (any(best >= ends) && !fit$settings$may_grow) {
      paste0(
        "The score is still improving where `dfmax` = ", fit$settings$dfmax,
        " ends the path. A larger `dfmax` may predict better."
      )
    }
  )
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
