# The default cross-validation beside cv.glmnet(): held-out loss and time on real problems, and
# beside plain MCP on sparse truths. UPDASC_ROWS picks problems by name, and then nothing is stored.

# The defaults were chosen on seeds below 10.
split_seeds <- 101:103

# A third of each class is held out, and at most 800 of the other rows train.
draw_split <- function(problem, seed) {
  set.seed(seed)
  n <- nrow(problem$x)
  has_classes <- problem$family %in% c("binomial", "multinomial")
  rows <- order(if (has_classes) problem$y else numeric(n), stats::runif(n))
  train <- rows[seq_len(n) %% 3 != 2]
  train <- train[round(seq(1, length(train), length.out = min(length(train), 800)))]
  test <- setdiff(sample.int(n), train)
  part <- function(rows) list(x = problem$x[rows, ], y = problem$y[rows], family = problem$family)
  list(
    train = c(part(train), list(foldid = rep_len(1:10, length(train)))),
    test = part(utils::head(test, 2500))
  )
}

judge_split <- function(parts) {
  if (parts$train$family == "cox") parts$train$cox.ties <- "breslow"
  judge <- function(validate, ...) {
    run <- time_within(
      time_limit(120), function() call_on(validate, parts$train, ...), patience = 0.2,
      keep = function(cv) {
        c(vapply(c(min = "lambda.min", se = "lambda.1se"), function(s) {
          link <- drop(stats::predict(cv, parts$test$x, s = s))
          held_out_deviance(link, parts$test$y, parts$test$family)
        }, numeric(1)), mcp = identical(cv$glmnet.fit$penalty, "mcp"))
      }
    )
    if (run$status != "finished") stop("A cross-validation has ", run$status, ".")
    c(run$value, s = run$seconds)
  }
  peer <- judge(glmnet::cv.glmnet)
  ours <- judge(cv.updasc)
  # One wild row can make either loss any size.
  ratios <- pmin(pmax(ours[c("min", "se")] / peer[c("min", "se")], 1 / 2), 2)
  c(ratios, ours["mcp"], glmnet_s = peer[["s"]], s = ours[["s"]],
    lasso_s = judge(cv.updasc, penalty = "lasso")[["s"]])
}

held_out_losses <- function(problems) {
  stack_rows(names(problems), function(name) {
    problem <- problems[[name]]()
    splits <- lapply(split_seeds, draw_split, problem = problem)
    found <- stack_rows(splits, judge_split)
    means <- exp(colMeans(log(found)))
    message(sprintf("%-22s %.2f, x%.2g", name, means[["min"]], means[["glmnet_s"]] / means[["s"]]))
    data.frame(
      problem = name, family = problem$family, n = nrow(splits[[1]]$train$x), p = ncol(problem$x),
      at_min = means[["min"]], at_1se = means[["se"]], chose_mcp = mean(found[, "mcp"]),
      as.list(means[c("glmnet_s", "s", "lasso_s")])
    )
  })
}

sparse_truths <- list(
  "Example 5.2(a) of the paper" = function() example_5_2("a"),
  "200 x 1,000, 10 effects" = function() simulate_sparse(200, 1000, 10, sigma = 1, magnitude = 1),
  "500 x 2,000, 20 weak effects" = function() {
    simulate_sparse(500, 2000, 20, sigma = 3, magnitude = 1)
  },
  "1,000 x 100, 10 effects" = function() simulate_sparse(1000, 100, 10, sigma = 3, magnitude = 1)
)

# The squared error for new responses at the same rows, noise included,
# and F1, both at `lambda.min`.
recover_sparse_truths <- function(draws = 10) {
  stack_rows(names(sparse_truths), function(name) {
    found <- vapply(100 + seq_len(draws), function(seed) {
      set.seed(seed)
      truth <- sparse_truths[[name]]()
      foldid <- rep_len(1:10, nrow(truth$x))
      noise <- mean((truth$y - truth$x %*% truth$beta)^2)
      judge <- function(...) {
        cv <- cv.updasc(truth$x, truth$y, foldid = foldid, ...)
        beta <- stats::coef(cv, s = "lambda.min")[-1, 1]
        excess <- mean((truth$x %*% (beta - truth$beta))^2)
        c(error = noise + excess, f1 = support_f1(beta, truth$support))
      }
      c(judge(), mcp = judge(penalty = "mcp"))
    }, numeric(4))
    means <- rowMeans(found)
    data.frame(
      truth = name, error_ratio = means[["error"]] / means[["mcp.error"]], f1 = means[["f1"]],
      mcp_f1 = means[["mcp.f1"]]
    )
  })
}

benchmark <- function() {
  warm_up()
  problems <- real_problems()
  chosen <- grep(Sys.getenv("UPDASC_ROWS"), names(problems))
  losses <- held_out_losses(problems[chosen])
  if (length(chosen) == length(problems)) {
    return(list(prediction = losses, sparse_truths = recover_sparse_truths()))
  }
  print(losses, digits = 3, row.names = FALSE)
  NULL
}
