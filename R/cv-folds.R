# Drawing the folds of a cross-validation, and fitting them.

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
  foldid <- as_column(without_sample_ids(foldid, observed$x, "foldid"), "foldid")
  if (length(foldid) != length(observed$y)) foldid <- fitted_rows(foldid, observed$coding)
  check_length(length(foldid), "foldid", length(observed$y))
  used <- foldid[observed$weights > 0]
  if (anyNA(used)) abort("`foldid` has missing values.")
  if (length(unique(used)) < 3) abort("`foldid` must name at least 3 folds.")
  foldid
}

# Each fold's `name` and held-out `rows`, and its penalty `factors` if those are chosen from the data.
make_folds <- function(foldid, arguments, observed) {
  used <- which(observed$weights > 0)
  held_out <- split(used, foldid[used], drop = TRUE)
  chosen <- is.function(arguments$penalty.factor) || is.function(arguments$exclude)
  unname(Map(function(name, rows) {
    fold <- list(name = name, rows = rows)
    if (!chosen) {
      return(fold)
    }
    in_fold(fold, observed, function(training) {
      list(factors = penalty_factors(arguments$penalty.factor, arguments$exclude, training))
    })
  }, names(held_out), held_out))
}

# `fold` with what work(training data) returns, or with a `failure` if those rows allow no fit.
in_fold <- function(fold, observed, work) {
  observed$weights[fold$rows] <- 0
  in_context <- function(e) paste0("Without fold ", fold$name, ": ", conditionMessage(e))
  c(fold, tryCatch(
    work(observed),
    updasc_unfittable = function(e) list(failure = in_context(e)),
    simpleError = function(e) abort(in_context(e))
  ))
}

run_folds <- function(folds, observed, settings, scoring, threads, stage) {
  lapply(seq_along(folds), function(k) {
    stage(k)(0)
    fit_fold(folds[[k]], observed, settings, scoring, threads, stage(k))
  })
}

run_folds_in_futures <- function(folds, observed, settings, scoring, threads, stage) {
  observed$storage <- NULL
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

fit_fold <- function(fold, observed, settings, scoring, threads, report) {
  if (!is.null(fold$failure)) {
    return(fold)
  }
  if (!is.null(fold$factors)) settings$factors <- fold$factors
  in_fold(fold, observed, function(training) {
    fit <- fit_fold_path(training, settings, runtime_settings(threads, report))
    is_cox <- observed$family == "cox"
    rows <- if (is_cox || scoring$pooled) which(observed$weights > 0) else fold$rows
    link <- linear_predictor(fit, models_at(fit, NULL), observed$x, observed$covariates, rows)
    link <- link[, pmin(seq_along(settings$lambda), ncol(link)), drop = FALSE]
    list(
      link = link[match(fold$rows, rows), , drop = FALSE] + observed$offset[fold$rows],
      center = if (scoring$pooled) colMeans(link), converged = fit$converged,
      last_in_cap = if (fit$stop.reason == "dfmax") length(fit$lambda),
      deviance = if (is_cox && scoring$measure == "deviance") {
        cox_fold_deviance(observed, fold$rows, link, scoring$grouped)
      }
    )
  })
}

# A fold's path may end above the first lambda of the full fit. Its last model is then found on the
# default grid.
fit_fold_path <- function(training, settings, runtime) {
  tryCatch(fit_path(training, settings, runtime, details = FALSE), updasc_unfittable = function(e) {
    own <- fit_path(training, replace(settings, "lambda", list(numeric())), runtime, FALSE)
    last <- own$lambda[max(sum(own$lambda > settings$lambda[1]), 1)]
    fit_path(training, replace(settings, "lambda", last), runtime, details = FALSE)
  })
}
