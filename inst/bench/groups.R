# Groups, classes and several responses under the lasso, on 1,000 x 10,000. Each peer gets the
# lambdas of our default path, and keeps its default tolerance.

versus <- function(label, ours, peers, coefficients) {
  lambda <- ours(NULL)$lambda
  contestants <- lapply(c(updasc = ours, peers), function(fit) function() fit(lambda))
  result <- race_keeping(contestants, rounds = 3, patience = 10)
  flat <- function(beta) as.matrix(if (is.list(beta)) do.call(rbind, beta) else beta)
  own <- flat(result$values$updasc$beta)
  stack_rows(names(peers), function(name) {
    data.frame(
      problem = label, lambdas = length(lambda), s = result$seconds[["updasc"]], peer = name,
      peer_s = result$seconds[[name]],
      times_faster = result$seconds[[name]] / result$seconds[["updasc"]],
      largest_difference = max(abs(own - flat(coefficients[[name]](result$values[[name]]))))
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
  versus_glmnet <- function(label, y, ...) {
    peer <- function(lambda) glmnet::glmnet(x, y, lambda = lambda, ...)
    versus(label, lasso(y, ...), list(glmnet = peer), list(glmnet = function(fit) fit$beta))
  }
  list(groups = rbind(
    versus(
      "groups of 5", lasso(y, groups = groups),
      list(
        grpreg = function(lambda) grpreg::grpreg(x, y, groups, lambda = lambda),
        adelie = function(lambda) {
          adelie::grpnet(
            x, adelie::glm.gaussian(y), groups = which(!duplicated(groups)), lambda = lambda,
            early_exit = FALSE, standardize = FALSE
          )
        }
      ),
      list(grpreg = function(fit) fit$beta[-1, ], adelie = function(fit) {
        Matrix::t(stats::coef(fit)$betas)
      })
    ),
    versus_glmnet("4 classes", classes, family = "multinomial"),
    versus_glmnet(
      "4 classes, grouped", classes, family = "multinomial", type.multinomial = "grouped"
    ),
    versus_glmnet("4 responses", responses, family = "mgaussian")
  ))
}
