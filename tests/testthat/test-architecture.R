# These read the sources, which an installed package does not have.
sources <- Sys.glob(test_path("..", "..", "R", "*-*.R"))
sources <- sources[basename(sources) != "updasc-package.R"]
rooms <- c(
  utils = 1, x = 2, io = 2, problem = 3, fit = 4, cv = 5, methods = 5, gwas = 6, score = 6,
  interop = 7
)

definitions <- function(file) {
  assignments <- Filter(function(code) is.call(code) && code[[1]] == "<-", as.list(parse(file)))
  setNames(lapply(assignments, `[[`, 3), vapply(assignments, function(code) paste(code[[2]]), ""))
}

test_that("calls point down the list of prefixes", {
  skip_if(length(sources) == 0, "needs the sources")
  skip_if_not_installed("codetools")
  defined <- lapply(sources, definitions)
  code <- do.call(c, defined)
  level <- setNames(rep(rooms[sub("-.*", "", basename(sources))], lengths(defined)), names(code))
  expect_false(anyNA(level))
  expect_equal(names(code)[duplicated(names(code))], character())
  upward <- unlist(Map(function(name, value) {
    used <- intersect(codetools::findGlobals(as.function(list(value))), names(code))
    sprintf("%s uses %s", name, used[level[used] > level[name]])
  }, names(code), code), use.names = FALSE)
  expect_equal(upward, character())
})

test_that("only the families' own files compare a family's name", {
  skip_if(length(sources) == 0, "needs the sources")
  lines <- unlist(lapply(sources[!startsWith(basename(sources), "problem-famil")], readLines))
  comparison <- "family *(==|!=|%in%)|(switch|identical)\\(([a-z_]+\\$)*family[,)]"
  expect_equal(grep(comparison, lines, value = TRUE), character())
})
