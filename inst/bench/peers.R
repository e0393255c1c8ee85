# Whole Gaussian paths against six packages, on one thread.
#
# Each peer keeps its default tolerance and has every optional extra turned off. It gets exactly the
# lambdas (for abess, the model sizes) that we returned for its penalty, and the same size cap.

# Each returns a path as distance_from_optimum() takes it.
peer_calls <- function(problem, fits, cap) {
  x <- problem$x
  y <- problem$y
  path_like <- function(ours, beta) {
    c(list(beta = beta, lambda = ours$lambda[seq_len(ncol(beta))]), ours[c("penalty", "tau")])
  }
  ncvreg <- function(name) {
    ours <- fits[[tolower(name)]]
    function() {
      path_like(ours, ncvreg::ncvreg(x, y,
        penalty = name, gamma = ours$tau %||% 3, lambda = ours$lambda, dfmax = cap, convex = FALSE,
        returnX = FALSE, warn = FALSE
      )$beta[-1, ])
    }
  }
  picasso <- function(method, ours) {
    function() {
      path_like(ours, picasso::picasso(x, y,
        method = method, gamma = ours$tau %||% 3, lambda = ours$lambda, dfmax = cap,
        fast.mode = TRUE
      )$beta)
    }
  }
  glmnet <- function(type) {
    function() {
      path_like(fits$lasso, glmnet::glmnet(x, y,
        lambda = fits$lasso$lambda, type.gaussian = type, control = list(dfmax = cap)
      )$beta)
    }
  }
  calls <- list(
    "glmnet lasso" = glmnet("naive"),
    "glmnet lasso, covariance" = if (nrow(x) > ncol(x)) glmnet("covariance"),
    "adelie lasso" = function() {
      loss <- adelie::glm.gaussian(y)
      fit <- adelie::grpnet(x, loss, lambda = fits$lasso$lambda, early_exit = FALSE)
      path_like(fits$lasso, adelie_path(fit)$beta)
    },
    "ncvreg lasso" = ncvreg("lasso"), "ncvreg MCP" = ncvreg("MCP"), "ncvreg SCAD" = ncvreg("SCAD"),
    "picasso lasso" = picasso("l1", fits$lasso), "picasso MCP" = picasso("mcp", fits$mcp),
    "picasso SCAD" = picasso("scad", fits$scad),
    "L0Learn l0" = function() l0learn_path(problem, fits$l0$lambda, maxSuppSize = cap),
    # It has no lambdas, and so no distance.
    "abess l0" = function() {
      list(beta = abess::abess(x, y, support.size = sort(unique(fits$l0$df)), num.threads = 1)$beta)
    }
  )
  Filter(Negate(is.null), calls)
}

# Some peers end a path early, so each is set beside the same part of ours.
path_quality <- function(path, fits, problem) {
  error_of <- function(beta) {
    if (is.null(problem$beta)) NA else relative_error(hbic_choice(beta, problem), problem$beta)
  }
  ours <- fits[[path$penalty %||% "l0"]]
  reached <- ours$lambda >= min(path$lambda %||% 0) * (1 - 1e-6)
  data.frame(
    points = ncol(path$beta), asked = length(ours$lambda),
    distance = if (is.null(path$lambda)) NA else distance_from_optimum(path, problem),
    error = error_of(path$beta), our_error = error_of(ours$beta[, reached, drop = FALSE])
  )
}

compare <- function(label, problem, grid_of, rounds) {
  ours <- lapply(stats::setNames(nm = penalties), function(penalty) {
    grid <- grid_of(penalty)
    function() {
      updasc(problem$x, problem$y,
        penalty = penalty, nlambda = grid$nlambda, lambda.min.ratio = grid$lambda.min.ratio
      )
    }
  })
  fits <- lapply(ours, function(fit) fit())
  peers <- peer_calls(problem, fits, fits$mcp$settings$dfmax)
  names(ours) <- paste("updasc", penalties)
  on_avx2 <- stats::setNames(lapply(ours, on_kernels, name = "avx2"), paste(names(ours), "avx2"))
  # The first read after a peer's large allocations is slow on a virtual machine, so is not counted.
  read <- function() read_matrix(problem$x)
  result <- race_keeping(c(ours, on_avx2, peers, first_read = read, read = read), rounds, 10)
  methods <- c(names(ours), names(peers))
  ms <- 1000 * result$seconds
  problem$deviations <- column_deviations(problem$x)
  data.frame(
    problem = label, method = methods, ms = ms[methods], avx2_ms = ms[paste(methods, "avx2")],
    read_ms = ms[["read"]], times_faster = min(ms[names(peers)]) / ms[methods],
    stack_rows(result$values[methods], function(path) path_quality(path, fits, problem))
  )
}

default_grid <- function(penalty) list(nlambda = 100, lambda.min.ratio = 1e-4)

# 100 lambdas that end where the default path meets the size cap.
grid_to_cap <- function(problem) {
  function(penalty) {
    steps <- length(updasc(problem$x, problem$y, penalty = penalty)$lambda) - 1
    list(nlambda = 100, lambda.min.ratio = 1e-4^(steps / 99))
  }
}

benchmark <- function() {
  set.seed(1)
  simulated <- stack_rows(c("a", "b", "c"), function(case) {
    problem <- example_5_2(case)
    size <- paste(format(dim(problem$x), big.mark = ",", trim = TRUE), collapse = " x ")
    rounds <- if (case == "c") 3 else 7
    rbind(
      compare(size, problem, default_grid, rounds),
      compare(paste0(size, ", paper's grid"), problem, paper_grid, rounds)
    )
  })
  mouse <- mouse_hdl()
  list(peers = rbind(
    simulated,
    compare("mouse HDL", mouse, grid_to_cap(mouse), 5),
    compare("tall", simulate_sparse(50000, 500, 50), default_grid, 3),
    compare("correlated", simulate_sparse(1000, 10000, 50, correlation = 0.9), default_grid, 5)
  ))
}
