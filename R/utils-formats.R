# The format of the fits and handles that users store.

format_version <- 8L

check_format <- function(object, name) {
  if (!isTRUE(object$format.version <= format_version)) {
    abort("`", name, "` is in a format that this version of updasc does not know. Update updasc.")
  }
}
