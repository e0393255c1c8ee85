#' Cross-validate a path
#'
#' Fits a path to all the data, then again without each fold, and scores every lambda on the rows
#' that were held out. The arguments and the result follow `cv.glmnet()`.
#'
#' Folds are views of `x`, not copies. Random folds are stratified by class for the binomial family
#' and by event for the Cox model; they use R's random number generator. Every fold is fitted at the
#' full fit's lambdas and size cap, and a lambda that some fold does not reach is left out. If
#' the best lambda is the last before the cap, a warning says so.
#'
#' @inheritParams updasc
#' @param type.measure `"deviance"` (the default; squared error for the Gaussian family), `"mse"`,
#'   `"mae"`; for the binomial family also `"class"` and `"auc"`; for the Cox model `"deviance"` or
#'   `"C"`, Harrell's concordance. `"auc"` and `"C"` need the survival package.
#' @param nfolds The number of folds, at least 3.
#' @param foldid The fold of each row, instead of `nfolds`.
#' @param alignment Only `"lambda"`: folds are always compared at equal lambdas.
#' @param grouped Whether the standard error is that of the folds' means, or of single rows. For the
#'   Cox deviance, `TRUE` scores a fold by what it adds to the partial likelihood of all rows, and
#'   `FALSE` by its own risk sets.
#' @param keep Whether to return the held-out linear predictors and the folds.
#' @param parallel Whether to fit the folds on the current `future::plan()`, each on one thread
#'   unless `threads` is given. The result is the same. Each worker is sent `x`, so a matrix above
#'   500 MB needs a larger `options(future.globals.maxSize)`; genotypes travel as a handle.
#' @param ... Other arguments of [updasc()].
#' @return An object of class `"cv.updasc"`, a list with:
#' * `lambda`, `cvm`, `cvsd`, `cvup`, `cvlo`, `nzero`: for each lambda, the mean score, its standard
#'   error, their sum and difference, and the model size.
#' * `lambda.min`, `lambda.1se`: the best lambda, and the largest within a standard error of it;
#'   `index` has their positions.
#' * `updasc.fit`, the fit to all the data. `$glmnet.fit` gives it too.
#' * `name`, `call`, `format.version`, and with `keep`, `fit.preval` and `foldid`.
#' @seealso [predict.cv.updasc()], [plot.cv.updasc()].
#' @examples
#' set.seed(1)
#' cv <- cv.updasc(sparse_example$x, sparse_example$y)
#' cv
#' plot(cv)
#' @export
cv.updasc <- function(x, y, weights = NULL, offset = NULL, lambda = NULL, type.measure = "default",
                      nfolds = 10, foldid = NULL, alignment = "lambda", grouped = TRUE,
                      keep = FALSE, parallel = FALSE, trace.it = interactive(), data = NULL, ...) {
  arguments <- updasc_arguments(lambda = lambda, ...)
  observed <- call_observations(
    environment(), parent.frame(), arguments$family, arguments$covariates
  )
  settings <- path_settings(arguments, observed)
  measure <- check_measure(type.measure, observed$family)
  check_choice(alignment, "alignment", "lambda")
  grouped <- check_flag(grouped, "grouped")
  keep <- check_flag(keep, "keep")
  parallel <- check_parallel(parallel, observed$x)
  foldid <- if (is.null(foldid)) draw_folds(observed, nfolds) else check_folds(foldid, observed)
  folds <- split(which(observed$weights > 0), foldid[observed$weights > 0], drop = TRUE)

  results <- with_progress(check_flag(trace.it, "trace.it"), function(report) {
    stage <- function(done) function(share) report((done + share) / (length(folds) + 1))
    fit <- fit_path(observed, settings, runtime_settings(arguments$threads, stage(0)))
    repeated <- replace(settings, "lambda", list(fit$lambda))
    scoring <- list(measure = measure, grouped = grouped)
    run <- if (parallel) run_folds_in_futures else run_folds
    list(fit = fit, folds = run(folds, observed, repeated, scoring, arguments$threads, stage))
  })
  call <- call_without_data(match.call())
  results$fit$call <- call
  warn_about_path(results$fit)
  cv <- new_cv(results, observed, folds, measure, grouped, call, if (keep) foldid)
  capped <- any(vapply(results$folds, function(fold) fold$capped, logical(1)))
  if (cv$index[1] == length(cv$lambda) && (capped || results$fit$stop.reason == "dfmax")) {
    warn(
      "The score is still improving where `dfmax` = ", settings$dfmax,
      " ends the path. A larger `dfmax` may predict better."
    )
  }
  cv
}

# The arguments of updasc() with their defaults, matched as updasc() would match them.
updasc_arguments <- function(...) {
  if (!all(nzchar(names(substitute(list(...)))[-1]))) abort("There are too many unnamed arguments.")
  collect <- function() {
    reject_extra_arguments(..., known = c(names(formals(updasc)), names(formals(cv.updasc))))
    environment()
  }
  formals(collect) <- formals(updasc)
  collect(...)
}

check_parallel <- function(parallel, x) {
  if (!check_flag(parallel, "parallel")) {
    return(FALSE)
  }
  if (inherits(x, "updasc_distributed")) {
    abort("`parallel` must be FALSE with distribute(): each fold already uses the whole cluster.")
  }
  if (!requireNamespace("future", quietly = TRUE)) {
    abort("`parallel = TRUE` needs the future package.")
  }
  TRUE
}

# Shuffles within each class, and deals the rows out in turn.
draw_folds <- function(observed, nfolds) {
  rows <- which(observed$weights > 0)
  nfolds <- check_count(nfolds, "nfolds", lower = 3, upper = length(rows))
  rows <- rows[sample.int(length(rows))]
  if (observed$family %in% c("binomial", "cox")) rows <- rows[order(observed$y[rows])]
  replace(rep(NA_integer_, length(observed$y)), rows, rep_len(seq_len(nfolds), length(rows)))
}

check_folds <- function(foldid, observed) {
  foldid <- as_column(foldid, "foldid")
  if (length(foldid) != length(observed$y)) foldid <- without_rows(foldid, observed$coding$omitted)
  check_length(length(foldid), "foldid", length(observed$y))
  used <- foldid[observed$weights > 0]
  if (anyNA(used)) abort("`foldid` has missing values.")
  if (length(unique(used)) < 3) abort("`foldid` must name at least 3 folds.")
  foldid
}

run_folds <- function(folds, observed, settings, scoring, threads, stage) {
  lapply(seq_along(folds), function(k) {
    stage(k)(0)
    fit_fold(folds[k], observed, settings, scoring, threads, stage(k))
  })
}

run_folds_in_futures <- function(folds, observed, settings, scoring, threads, stage) {
  # One future for each worker, so that the data travel once.
  workers <- min(length(folds), future::nbrOfWorkers())
  futures <- lapply(parallel::splitIndices(length(folds), workers), function(share) {
    arguments <- list(folds[share], observed, settings, scoring, threads %||% 1, quiet_stage)
    future::future(
      do.call(run_folds, arguments),
      globals = list(run_folds = run_folds, arguments = arguments), packages = "updasc"
    )
  })
  done <- list()
  for (future in futures) {
    done <- c(done, future::value(future))
    stage(length(done))(1)
  }
  done
}

quiet_stage <- function(done) function(share) NULL

# `fold` is a list of one: the fold's name and its rows.
fit_fold <- function(fold, observed, settings, scoring, threads, report) {
  held_out <- fold[[1]]
  training <- observed
  training$weights[held_out] <- 0
  fit <- withCallingHandlers(
    fit_path(training, settings, runtime_settings(threads, report), proxies = FALSE),
    simpleError = function(e) abort("Without fold ", names(fold), ": ", conditionMessage(e))
  )
  is_cox <- observed$family == "cox"
  link <- linear_predictor(
    fit, models_at(fit, NULL), observed$x, observed$covariates,
    rows = if (is_cox) seq_along(observed$y) else held_out
  )
  list(
    link = (if (is_cox) link[held_out, , drop = FALSE] else link) + observed$offset[held_out],
    converged = fit$converged, capped = fit$stop.reason == "dfmax",
    deviance = if (is_cox && scoring$measure == "deviance") {
      cox_fold_deviance(observed, held_out, link, scoring$grouped)
    }
  )
}

new_cv <- function(results, observed, folds, measure, grouped, call, foldid) {
  fit <- results$fit
  reached <- seq_len(min(vapply(results$folds, function(fold) ncol(fold$link), integer(1))))
  if (!all(unlist(lapply(results$folds, function(fold) fold$converged[reached])))) {
    warn("Some folds did not converge at every lambda.")
  }
  link <- matrix(NA_real_, length(observed$y), length(reached))
  dimnames(link) <- list(rownames(observed$x), colnames(fit$beta)[reached])
  for (k in seq_along(folds)) link[folds[[k]], ] <- results$folds[[k]]$link[, reached]
  scores <- score_folds(measure, observed, link, folds, results$folds, grouped)
  usable <- which(is.finite(scores$mean) & is.finite(scores$error))
  if (length(usable) == 0) {
    abort("No lambda has a finite score. Use fewer folds or another `type.measure`.")
  }
  cvm <- scores$mean[usable]
  cvsd <- scores$error[usable]
  loss <- if (measure %in% c("auc", "C")) -cvm else cvm
  best <- which(loss <= min(loss) + 1e-10 * abs(min(loss)))[1]
  index <- c(min = best, "1se" = which(loss <= loss[best] + cvsd[best])[1])
  lambda <- fit$lambda[usable]
  cv <- list(
    lambda = lambda, cvm = cvm, cvsd = cvsd, cvup = cvm + cvsd, cvlo = cvm - cvsd,
    nzero = stats::setNames(fit$df, colnames(fit$beta))[usable], call = call,
    name = measure_name(measure, fit$family), updasc.fit = fit, lambda.min = lambda[index[[1]]],
    lambda.1se = lambda[index[[2]]], index = cbind(Lambda = index), format.version = format_version
  )
  if (!is.null(foldid)) {
    cv <- c(cv, list(fit.preval = link[, usable, drop = FALSE], foldid = foldid))
  }
  structure(cv, class = "cv.updasc")
}
