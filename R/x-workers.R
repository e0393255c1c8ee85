# Both ends of a round between the driver and the workers of a cluster.

new_traffic <- function() list2env(list(rounds = 0, sent = 0, received = 0))

# Calls `task` on every worker at once, with arguments(worker), and returns their answers.
#
# clusterApply() cannot say which worker failed, and then leaves the others' answers unread, which
# would put the cluster out of step. So this uses the two generics that carry its messages.
exchange <- function(x, traffic, task, arguments) {
  send <- node_generic("sendData")
  receive <- node_generic("recvData")
  session$round <- (session$round %||% 0) + 1
  ticket <- c(Sys.getpid(), session$round)
  serve <- utils::removeSource(serve_task)
  environment(serve) <- baseenv()
  version <- getNamespaceVersion("updasc")
  lost <- function(e) list(error = paste0("it does not answer (", conditionMessage(e), ")."))

  workers <- seq_along(x$cluster)
  requests <- lapply(workers, function(worker) list(ticket, version, task, arguments(worker)))
  unsent <- lapply(workers, function(worker) {
    tryCatch(error = lost, {
      call <- list(fun = serve, args = requests[[worker]], return = TRUE, tag = NULL)
      send(x$cluster[[worker]], list(type = "EXEC", data = call, tag = NULL))
      NULL
    })
  })
  replies <- lapply(workers, function(worker) {
    unsent[[worker]] %||% tryCatch(error = lost, {
      # An interrupted round may have left an answer behind.
      repeat {
        reply <- receive(x$cluster[[worker]])$value
        if (is.list(reply) && identical(reply$ticket, ticket)) break
      }
      reply
    })
  })
  traffic$rounds <- traffic$rounds + 1
  traffic$sent <- traffic$sent + wire_size(list(serve)) * length(workers) + wire_size(requests)
  traffic$received <- traffic$received + wire_size(replies)
  for (worker in workers) {
    problem <- replies[[worker]]$error
    host <- x$cluster[[worker]]$host
    if (!is.null(problem)) {
      abort("Worker ", worker, if (!is.null(host)) paste0(" (on ", host, ")"), " failed: ", problem)
    }
  }
  lapply(replies, `[[`, "value")
}

# R exports these from version 4.4.
node_generic <- function(name) {
  if (getRversion() >= "4.4") {
    return(getExportedValue("parallel", name))
  }
  utils::getFromNamespace(name, "parallel")
}

wire_size <- function(messages) {
  sum(vapply(messages, function(one) length(serialize(one, NULL, xdr = FALSE)), numeric(1)))
}

# Runs on a worker, where the package may be absent, so it needs nothing but base R.
serve_task <- function(ticket, version, task, arguments) {
  tryCatch(
    {
      if (!requireNamespace("updasc", quietly = TRUE)) stop("updasc is not installed there.")
      if (getNamespaceVersion("updasc") != version) stop("it has another version of updasc.")
      list(ticket = ticket, value = do.call(asNamespace("updasc")[[task]], arguments))
    },
    error = function(e) list(ticket = ticket, error = conditionMessage(e))
  )
}

worker_greet <- function(stamps) {
  check_stamps(stamps)
  # The temporary folder tells apart equal process IDs in containers, and the ID forks.
  paste(Sys.info()[["nodename"]], tempdir(), Sys.getpid())
}

# A worker has a share for each design that the driver has open. During a task, `session$share` is
# the one that `key` names.
worker_task <- function(key, task, ...) {
  session$shares <- session$shares %||% list()
  session$share <- session$shares[[key]]
  on.exit({
    session$shares[[key]] <- session$share
    session$share <- NULL
  })
  get(task)(...)
}

worker_open <- function(share, weights, penalty, threads) {
  check_stamps(share$stamps)
  runtime <- runtime_settings(threads)
  session$share <- list2env(list(
    spec = share, stored_rows = length(weights), pointer = core_open(share, weights, runtime, NULL)
  ), parent = emptyenv())
  if (!is.null(penalty)) penalize(session$share, penalty)
  core_moments(session$share$pointer, NULL)
}

worker_violations <- function(request) core_scan(session$share$pointer, request)

worker_fetch <- function(columns) {
  spec <- session$share$spec
  spec$columns <- spec$columns[columns]
  core_stored_columns(spec)
}

worker_cross <- function(vectors) core_cross(session$share$pointer, NULL, vectors)

worker_close <- function() {
  if (!is.null(session$share)) core_close(session$share$pointer)
  session$share <- NULL
}
