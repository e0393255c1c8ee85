#' @section Options:
#' None of these changes a fit or a test beyond rounding. Rounding can change the draws of
#' [average_models()], and so its result within the sampler's noise.
#'
#' * `updasc.threads`: the default number of threads.
#' * `updasc.kernels`: the vector instructions to use, `"avx512"`, `"avx2"`, `"neon"` or
#'   `"portable"`. The default is the best that the processor has.
#' * `updasc.byte.scan`: `FALSE` scans `x` in double precision, and saves the 8-bit copy that takes
#'   an eighth of its size. A matrix of nothing but 0, 1 and 2 has a 2-bit copy in its place, and
#'   one of mostly zeros a sparse copy of at most a fifth of its size.
#' * `updasc.cache`: the folder into which [read_plink()] decodes PLINK 2 files.
#' * `updasc.max.cells`: the most genotypes that `as.matrix()` will expand; `2^31` by default.
#'
#' @section Limits:
#' A request beyond these is refused before any work is done.
#'
#' * A model has at most 250,000 variables, and takes a few kilobytes for each. With
#'   `swaps = TRUE` or `safeguard = FALSE` it has at most 10,000: those keep two square matrices of
#'   that order, some gigabytes at the limit.
#' * With several responses or classes, a model has at most 2 million coefficients, and the columns
#'   times the responses are at most 200 million. There are at most 1,000 classes.
#' * A group has at most 10,000 columns, and the squares of the groups' ranks add up to at most 100
#'   million.
#' * A path has at most 10,000 lambdas.
#' * A dense kinship has at most 20,000 samples, and [relatedness()] finds at most 20 million pairs.
#' * `x` has fewer than `2^31` rows and `2^31` columns. Their product may be larger, but a sparse
#'   matrix holds fewer than `2^31` nonzeros.
#'
#' @section Stored objects:
#' Fits, cross-validated fits and genotype handles are plain lists that `saveRDS()` keeps whole.
#' Each has a `format.version`, and later releases of the package will read it.
#'
#' @seealso [updasc()], and `vignette("updasc")` to get started.
#' @aliases NULL updasc-package
#' @keywords internal
#' @useDynLib updasc, .registration = TRUE
#' @importFrom Rcpp sourceCpp
#' @importClassesFrom Matrix dgCMatrix
#' @importFrom stats coef deviance fitted logLik nobs predict residuals update
"_PACKAGE"

session <- new.env(parent = emptyenv())

.onLoad <- function(libname, pkgname) {
  session$pid <- Sys.getpid()
  session$penalties <- core_penalty_kinds()
  if (isNamespaceLoaded("parsnip")) register_parsnip()
  setHook(packageEvent("parsnip", "onLoad"), register_parsnip)
}
