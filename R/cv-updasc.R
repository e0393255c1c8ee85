#' Cross-validate a path
#'
#' Fits a path to all the data, then again without each fold, and scores every lambda on the rows
#' that were held out. The arguments and the result follow `cv.glmnet()`.
#'
#' Folds are views of `x`, not copies, and are fitted side by side so that they share each scan of
#' it; a family object, an operator or a cluster calls back into R, and takes them one at a time.
#' Random folds are stratified by class, and by event for the Cox model;
#' they use R's random number generator. If `exclude` or `penalty.factor` is a function, it is
#' called again on the training rows of each fold, so that a filter that looks at `y` cannot find
#' skill in noise.
#'
#' Every fold is fitted at the full fit's lambdas, size cap and `ridge`. If the full fit needs the
#' default ridge, 4 and 16 times as much are tried too, for as long as the score improves. If it
#' needs none, a fold that separates gets its own. A fold whose path ends early predicts with its
#' last model from there on. One that cannot be fitted at all is left out, with a warning.
#' If the best lambda is the last before the cap, a warning says so. An elastic net spreads each
#' effect over many columns, so with `alpha` below 1 the default cap is doubled in that case.
#'
#' The largest models of a nonconvex path take nearly all its time. If they have over 400 variables,
#' the folds first go to a third of that size, and end there if the score is already two standard
#' errors worse than at its best. The full fit is always whole. To score all of it, give `dfmax`.
#'
#' The AUC and the C-index need pairs of rows that can be ranked. If some fold has none, they are
#' computed once from the predictions of all folds, each centred at its mean.
#'
#' @section Summary statistics:
#' The result of [read_sumstats()] has no rows, so noise is added to its statistics as if they came
#' from `nfolds` parts of the study. The measure is 1 minus the squared correlation in the part that
#' is held out. A fifth of the panel is kept from the parts' fits, to judge them by. Since the aim
#' is a score, some defaults differ: the lasso, with `alpha` at 1 and at about one over the square
#' root of the study's size; 5 parts; 50 lambdas; `thresh = 1e-4`; no `dfmax`; and `s =
#' "lambda.min"` in the methods. The path ends soon after the best model. [average_models()] is
#' faster and more accurate.
#'
#' @section Tuning:
#' `penalty` and `alpha` may have several values, and every pair is cross-validated on the same
#' folds. `tau` then has one value for each penalty, `NA` being the default. The result is that of
#' the pair with the best score at `lambda.min`, which is a little optimistic for having been
#' chosen. Unless `dfmax` is given, it is doubled for a pair whose score is still improving there.
#'
#' @inheritParams updasc
#' @param type.measure `"deviance"` (the default; squared error for the Gaussian family), `"mse"`,
#'   `"mae"`; for classes also `"class"`, and for two without counts `"auc"`; for the Cox model
#'   `"deviance"` or `"C"`, Harrell's concordance within strata. `"auc"` and `"C"` need the survival
#'   package.
#' @param nfolds The number of folds, at least 3.
#' @param foldid The fold of each row, instead of `nfolds`. With a formula it may be a column of
#'   `data`.
#' @param alignment Only `"lambda"`: folds are always compared at equal lambdas.
#' @param grouped Whether the standard error is that of the folds' means, or of single rows. For the
#'   Cox deviance, `TRUE` scores a fold by what it adds to the partial likelihood of all rows, and
#'   `FALSE` by its own risk sets, which gives way to `TRUE` with a warning if a fold has none.
#' @param keep Whether to return the held-out linear predictors and the folds.
#' @param parallel Whether to fit the folds on the current `future::plan()`, each on one thread
#'   unless `threads` is given. The result is the same. Each worker is sent `x`, so a matrix above
#'   500 MB needs a larger `options(future.globals.maxSize)`; genotypes travel as a handle.
#' @param ... Other arguments of [updasc()].
#' @param gamma With `relax = TRUE`, the blends to score; see [predict.updasc()].
#' @return An object of class `"cv.updasc"`, a list with:
#' * `lambda`, `cvm`, `cvsd`, `cvup`, `cvlo`, `nzero`: for each lambda, the mean score, its standard
#'   error, their sum and difference, and the model size.
#' * `lambda.min`, `lambda.1se`: the best lambda, and the largest within a standard error of it;
#'   `index` has their positions.
#' * `updasc.fit`, the fit to all the data. `$glmnet.fit` gives it too.
#' * With `relax = TRUE`, `relaxed`: each `gamma`'s scores in `statlist`, and the best pairs in
#'   `lambda.min`, `gamma.min`, `lambda.1se` and `gamma.1se`, which `predict()` and `summary()` use.
#' * `pooled`: whether the score was pooled over the folds.
#' * After tuning, `tuning`, a data frame with the score of each `penalty` and `alpha` at its
#'   `lambda.min`, and `curves`, a list with each one's `lambda`, `cvm`, `cvsd` and `nzero`.
#' * `name`, `call`, `format.version`, and with `keep`, `fit.preval` and `foldid`.
#' @seealso [predict.cv.updasc()], [plot.cv.updasc()].
#' @examples
#' set.seed(1)
#' cv <- cv.updasc(sparse_example$x, sparse_example$y)
#' cv
#' plot(cv)
#'
#' cv.updasc(mpg ~ ., data = mtcars, penalty = c("mcp", "lasso"), alpha = c(1, 0.5))
#' @export
cv.updasc <- function(x, y, weights = NULL, offset = NULL, lambda = NULL, type.measure = "default",
                      nfolds = 10, foldid = NULL, alignment = "lambda", grouped = TRUE,
                      keep = FALSE, parallel = FALSE, trace.it = interactive(), data = NULL, ...,
                      subset, na.action, formula, gamma = c(0, 0.25, 0.5, 0.75, 1)) {
  arguments <- updasc_arguments(lambda = lambda, ...)
  written <- written_call(sys.nframe())
  # R takes grpreg's `group` for `grouped`.
  spelt <- names(match.call(function(...) NULL, envir = parent.frame()))
  if ("group" %in% spelt && !isFALSE(grouped)) {
    abort("`group` is ambiguous. For groups of columns give `groups`, and otherwise `grouped`.")
  }
  observed <- call_observations(environment(), arguments, written)
  call <- call_without_data(written$call, "cv.updasc")
  trace.it <- control_settings(arguments$control)$trace.it %||% trace.it
  if (is_sumstats(observed$x)) {
    given <- c(names(match.call()), names(match.call(updasc, as.call(c(quote(updasc), list(...))))))
    return(cv_sumstats(observed, arguments, given, nfolds, parallel, trace.it, call))
  }
  candidates <- candidate_settings(arguments, observed)
  check_combination(
    observed, candidates, cv.updasc = TRUE, kinship = asks_for_kinship(arguments$kinship),
    futures = check_flag(parallel, "parallel")
  )
  measure <- check_measure(type.measure, observed$family)
  check_choice(alignment, "alignment", "lambda")
  keep <- check_flag(keep, "keep")
  run <- if (parallel) run_folds_in_futures else run_folds
  foldid <- evaluate_argument("foldid", formula_frame(environment()), environment(), written)
  foldid <- if (is.null(foldid)) draw_folds(observed, nfolds) else check_folds(foldid, observed)
  folds <- make_folds(foldid, arguments, observed)
  measuring <- choose_measuring(measure, check_flag(grouped, "grouped"), observed, folds)
  if (candidates[[1]]$relax) {
    measuring$gamma <- sort(unique(check_gamma(gamma)))
  } else if (!missing(gamma)) {
    abort("`gamma` needs `relax = TRUE`. For ncvreg's `gamma`, use `tau`.")
  }

  may_grow <- is.null(arguments$dfmax) && (length(candidates) > 1 || candidates[[1]]$alpha < 1)
  may_stop <- is.null(lambda) && is.null(arguments$dfmax)
  observed$storage <- open_storage()
  on.exit(close_storage(observed$storage))
  validate_all <- function(report) {
    lapply(seq_along(candidates), function(k) {
      stage <- function(done) {
        function(share) report((k - 1 + (done + share) / (length(folds) + 1)) / length(candidates))
      }
      cross_validate(candidates[[k]], measure, may_grow, function(settings) {
        fit <- fit_path(observed, settings, runtime_settings(arguments$threads, stage(0)))
        fit$call <- call
        measure_down_to <- function(last) {
          repeated <- replace(fit$settings, c("lambda", "start"), list(fit$lambda[1:last], NULL))
          fitted <- run(folds, observed, repeated, measuring, arguments$threads, stage)
          result <- new_cv(fit, fitted, observed, measuring, if (keep) foldid)
          if (settings$relax) add_blends(result, fitted, observed, measuring) else result
        }
        until_overfitted(fit, may_stop && !settings$relax, measure_down_to)
      })
    })
  }
  results <- with_progress(check_flag(trace.it, "trace.it"), validate_all)
  chosen_cv(results, measure)
}

chosen_cv <- function(results, measure) {
  best <- best_result(results, measure)
  warn_about_path(best$cv$updasc.fit)
  for (problem in best$problems) warn(problem)
  best$cv
}

# The result for one path, `cv`, and the `problems` to warn of if it is the one returned.
new_cv <- function(fit, folds, observed, measuring, foldid) {
  failed <- Filter(function(fold) !is.null(fold$failure), folds)
  folds <- Filter(function(fold) is.null(fold$failure), folds)
  if (length(failed) > 0) observed <- without_failed_folds(failed, length(folds), observed)
  steps <- colnames(sizes_of(fit))[seq_len(ncol(folds[[1]]$link) / NCOL(observed$y))]
  link <- matrix(NA_real_, length(observed$weights), length(steps) * NCOL(observed$y))
  dimnames(link) <- list(rownames(observed$x), rep(steps, NCOL(observed$y)))
  for (fold in folds) link[fold$rows, ] <- fold$link
  if (has_responses(fit)) link <- by_response(link, observed$responses)
  measured <- measure_folds(measuring, observed, link, folds)
  usable <- which(is.finite(measured$mean) & is.finite(measured$error))
  if (length(usable) == 0) {
    abort("No lambda has a finite score. Use fewer folds or another `type.measure`.")
  }
  cv <- cv_result(fit, measured, usable, measuring$measure, measuring$pooled)
  if (!is.null(foldid)) {
    link <- if (is.matrix(link)) link[, usable, drop = FALSE] else link[, , usable, drop = FALSE]
    cv <- c(cv, list(fit.preval = link, foldid = foldid))
  }
  list(cv = structure(cv, class = "cv.updasc"), problems = c(
    vapply(failed, function(fold) paste(fold$failure, "That fold is left out."), character(1)),
    path_problems(fit, folds, usable[cv$index[1]])
  ))
}

# The fields of a result, from the `measured` mean and error at the `usable` lambdas of `fit`.
cv_result <- function(fit, measured, usable, measure, pooled) {
  cvm <- measured$mean[usable]
  cvsd <- measured$error[usable]
  index <- best_and_simplest(cvm, cvsd, measure)
  lambda <- fit$lambda[usable]
  list(
    lambda = lambda, cvm = cvm, cvsd = cvsd, cvup = cvm + cvsd, cvlo = cvm - cvsd,
    nzero = stats::setNames(fit$df, colnames(sizes_of(fit)))[usable], call = fit$call,
    name = measure_name(measure, fit$family), updasc.fit = fit,
    lambda.min = lambda[index[[1]]], lambda.1se = lambda[index[[2]]], index = cbind(Lambda = index),
    pooled = pooled, format.version = format_version
  )
}

without_failed_folds <- function(failed, remaining, observed) {
  observed$weights[unlist(lapply(failed, `[[`, "rows"))] <- 0
  give_up <- function(...) abort(failed[[1]]$failure)
  if (remaining < 2) give_up()
  check <- family_entry(observed$family)$check
  if (!is.matrix(observed$y)) {
    tryCatch(check(observed$y[observed$weights > 0]), updasc_unfittable = give_up)
  }
  observed
}

path_problems <- function(fit, folds, best) {
  ends <- c(last_in_cap(fit), unlist(lapply(folds, `[[`, "last_in_cap")))
  c(
    if (!all(unlist(lapply(folds, `[[`, "converged")))) {
      "Some folds did not converge at every lambda."
    },
    capped = if (any(best >= ends)) {
      paste0(
        "The score is still improving where `dfmax` = ", fit$settings$dfmax,
        " ends the path. A larger `dfmax` may predict better."
      )
    }
  )
}
