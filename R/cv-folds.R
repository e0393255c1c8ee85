# Drawing the folds of a cross-validation, and fitting them.

# Shuffles within each class, and deals the rows out in turn.
draw_folds <- function(observed, nfolds) {
  rows <- which(observed$weights > 0)
  nfolds <- check_count(nfolds, "nfolds", lower = 3, upper = length(rows))
  rows <- rows[sample.int(length(rows))]
  rows <- rows[order(family_entry(observed$family)$stratum(take_rows(observed$y, rows)))]
  replace(rep(NA_integer_, length(observed$weights)), rows, rep_len(seq_len(nfolds), length(rows)))
}

check_folds <- function(foldid, observed) {
  foldid <- as_column(without_sample_ids(foldid, observed$x, "foldid"), "foldid")
  if (length(foldid) != length(observed$weights)) foldid <- fitted_rows(foldid, observed$coding)
  check_length(length(foldid), "foldid", length(observed$weights))
  used <- foldid[observed$weights > 0]
  if (anyNA(used)) abort("`foldid` has missing values.")
  if (length(unique(used)) < 3) abort("`foldid` must name at least 3 folds.")
  foldid
}

# Each fold's `name` and held-out `rows`, and its penalty `factors` if those are chosen from the
# data.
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
  if (!is.null(fold$failure)) {
    return(fold)
  }
  observed$weights[fold$rows] <- 0
  observed$said <- NULL
  in_context <- function(e) paste0("Without fold ", fold$name, ": ", conditionMessage(e))
  c(fold, tryCatch(
    work(observed),
    updasc_unfittable = function(e) list(failure = in_context(e)),
    simpleError = function(e) abort(in_context(e))
  ))
}

# Folds that share a storage are fitted side by side, up to ten at a time to bound the memory. Each
# has a thread then, which cannot call a family object's R functions.
run_folds <- function(folds, observed, settings, measuring, threads, stage) {
  shares <- has_storage(observed$x) && !family_entry(observed$family)$is_object
  # On a basis, each fold has tables of all columns by all responses.
  room <- if (needs_basis(settings)) capacity$cells / 10 / ncol(observed$x) / settings$responses
  batches <- in_batches(length(folds), if (shares) max(floor(min(room, 10)), 1) else 1)
  fitted <- lapply(batches, function(batch) {
    report <- function(share) stage(batch[1])(share * length(batch))
    report(0)
    fit_folds(folds[batch], observed, settings, measuring, runtime_settings(threads, report))
  })
  unlist(fitted, recursive = FALSE, use.names = FALSE)
}

run_folds_in_futures <- function(folds, observed, settings, measuring, threads, stage) {
  if (!requireNamespace("future", quietly = TRUE)) {
    abort("`parallel = TRUE` needs the future package.")
  }
  observed$storage <- NULL
  # One future for each worker, so that the data travel once.
  workers <- min(length(folds), future::nbrOfWorkers())
  futures <- lapply(parallel::splitIndices(length(folds), workers), function(share) {
    arguments <- list(folds[share], observed, settings, measuring, threads %||% 1)
    future::future(
      do.call(run_folds_on_worker, arguments),
      globals = list(run_folds_on_worker = run_folds_on_worker, arguments = arguments),
      packages = "updasc"
    )
  })
  done <- list()
  for (future in futures) {
    done <- c(done, future::value(future))
    stage(length(done))(1)
  }
  done
}

run_folds_on_worker <- function(folds, observed, settings, measuring, threads) {
  observed$storage <- open_storage()
  on.exit(close_storage(observed$storage))
  run_folds(folds, observed, settings, measuring, threads, function(done) function(share) NULL)
}

fit_folds <- function(folds, observed, settings, measuring, runtime) {
  problems <- list()
  on.exit(close_problems(problems))
  for (at in seq_along(folds)) {
    own <- replace(settings, "factors", list(folds[[at]]$factors %||% settings$factors))
    folds[[at]] <- in_fold(folds[[at]], observed, function(training) {
      list(problem = open_problem(training, own, runtime))
    })
    if (is.null(folds[[at]]$failure)) problems <- c(problems, list(folds[[at]]$problem))
  }
  if (length(problems) == 0) {
    return(folds)
  }
  sound <- vapply(folds, function(fold) is.null(fold$failure), logical(1))
  folds[sound] <- Map(function(fold, path, problem) {
    in_fold(fold[c("name", "rows")], observed, function(training) {
      fit <- finish_fit(fold_path(path, problem), problem, FALSE)
      predict_at <- function(gamma) {
        own <- if (is.null(fit$relaxed)) fit else blended(fit, gamma)
        predict_fold(own, fold$rows, observed, length(settings$lambda), measuring, runtime)
      }
      c(predict_at(1), list(relaxed = lapply(measuring$gamma, predict_at)))
    })
  }, folds[sound], solve_paths(problems), problems)
  folds
}

# A fold's path may end above the first lambda of the full fit. Its last model is then found on the
# default grid.
fold_path <- function(path, problem) {
  path <- with_default_ridge(path, problem, FALSE)
  if (length(path$lambda) > 0 || path$stop == "failed") {
    return(path)
  }
  at <- function(lambda) solve_path(problem, replace(path$settings, "lambda", list(lambda)))
  own <- at(numeric())$lambda
  if (length(own) == 0) path else at(own[max(sum(own > path$settings$lambda[1]), 1)])
}

# The last point of a path that `dfmax` ended, or else NULL.
last_in_cap <- function(fit) if (fit$stop.reason == "dfmax") length(fit$lambda)

# What the measures need from a fold's fit, at each of `count` lambdas.
predict_fold <- function(fit, held_out, observed, count, measuring, runtime) {
  is_cox <- family_entry(observed$family)$has_times
  rows <- if (is_cox || measuring$pooled) which(observed$weights > 0) else held_out
  models <- all_models_at(fit, NULL)
  link <- linear_predictor(fit, models, observed$x, observed$covariates, rows, runtime)
  reached <- length(fit$lambda)
  columns <- outer(pmin(seq_len(count), reached), seq(0, ncol(link) - 1, by = reached), "+")
  link <- link[, columns, drop = FALSE]
  list(
    link = with_offset(
      link[match(held_out, rows), , drop = FALSE], take_rows(observed$offset, held_out)
    ),
    center = if (measuring$pooled) colMeans(link), converged = fit$converged,
    last_in_cap = last_in_cap(fit),
    deviance = if (is_cox && measuring$measure == "deviance") {
      cox_fold_deviance(observed, held_out, link, measuring$grouped)
    }
  )
}
