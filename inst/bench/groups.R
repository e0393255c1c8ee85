# Groups, classes and several responses under the lasso, on 1,000 x 10,000. Each peer gets the
# lambdas of our default path, and keeps its default tolerance.

versus <- function(label, problem, ours, peers) {
  lambda <- ours(NULL)$lambda
  contestants <- lapply(c(updasc = ours, peers), function(fit) function() fit(lambda))
  result <- race_keeping(contestants, rounds = 3, patience = 10)
  flat <- function(beta) as.matrix(if (is.list(beta)) do.call(rbind, beta) else beta)
  own <- result$values$updasc
  stack_rows(names(peers), function(name) {
    peer <- result$values[[name]]
    data.frame(
      problem = label, lambdas = length(lambda), s = result$seconds[["updasc"]],
      distance = distance_from_optimum(own, problem), peer = name, peer_s = result$seconds[[name]],
      peer_distance = distance_from_optimum(peer, problem),
      times_faster = result$seconds[[name]] / result$seconds[["updasc"]],
      difference = max(abs(flat(own$beta) - flat(peer$beta)))
    )
  })
}

benchmark <- function() {
  set.seed(1)
  x <- simulate_sparse(1000, 10000)$x
  groups <- rep(1:2000, each = 5)
  y <- drop(x[, groups %% 200 == 0] %*% stats::rnorm(50)) + stats::rnorm(1000, sd = 2)
  link <- x[, 1:20 * 500] %*% matrix(stats::rnorm(80, sd = 0.5), 20)
  responses <- link + stats::rnorm(4000)
  classes <- max.col(link - log(stats::rexp(4000)))
  # adelie does not make groups orthonormal, so all get columns that already are.
  for (own in split(seq_along(groups), groups)) {
    x[, own] <- sqrt(1000) * qr.Q(qr(scale(x[, own], scale = FALSE)))
  }
  lasso <- function(y, ...) function(lambda) updasc(x, y, penalty = "lasso", lambda = lambda, ...)
  versus_glmnet <- function(label, y, family, grouped, ...) {
    problem <- list(x = x, y = y, family = family, groups = if (grouped) rep(1:10000, 4))
    peer <- function(lambda) glmnet::glmnet(x, y, family, lambda = lambda, ...)
    versus(label, problem, lasso(y, family = family, ...), list(glmnet = peer))
  }
  group_peers <- list(
    grpreg = function(lambda) {
      list(beta = grpreg::grpreg(x, y, groups, lambda = lambda)$beta[-1, ], lambda = lambda)
    },
    adelie = function(lambda) {
      adelie_path(adelie::grpnet(
        x, adelie::glm.gaussian(y), groups = which(!duplicated(groups)), lambda = lambda,
        early_exit = FALSE, standardize = FALSE
      ))
    }
  )
  list(groups = rbind(
    versus(
      "groups of 5", list(x = x, y = y, groups = groups, group_weight = sqrt(5)),
      lasso(y, groups = groups), group_peers
    ),
    versus_glmnet("4 classes", classes, "multinomial", FALSE),
    versus_glmnet("4 classes, grouped", classes, "multinomial", TRUE, type.multinomial = "grouped"),
    versus_glmnet("4 responses", responses, "mgaussian", TRUE)
  ))
}
