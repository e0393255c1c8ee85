# Quality control, relatives and components beside PLINK's, on the medium study. Each side starts
# from the files. The run stops if the answers disagree. Relatives are sought among a part of the
# people, since PLINK takes minutes for all.

# Debian's launcher does not always notice that the processor has AVX2.
fastest_plink2 <- function() {
  avx2 <- "/usr/lib/plink2/plink2-avx2"
  if ("avx2" %in% kernel_sets() && file.exists(avx2)) avx2 else "plink2"
}

# ours(g) on one and two threads, and PLINK with its `flags` on one. disagreement(value, out)
# compares our value with PLINK's files, and may be at most `allowed`.
beside_plink <- function(task, g, ours, program, flags, disagreement, allowed) {
  limit <- time_limit(60)
  out <- tempfile()
  runs <- lapply(1:2, function(threads) {
    time_within(limit, function() {
      # The package keeps a fork to one thread, unless it takes it for the session.
      assign("pid", Sys.getpid(), asNamespace("updasc")$session)
      options(updasc.threads = threads)
      ours(read_plink(prefix_of(g)))
    })
  })
  arguments <- c("--bfile", prefix_of(g), flags, "--threads 1 --memory 4000 --out", out)
  peer <- repeated(patience = 2, function() {
    suppressWarnings(system2(program, arguments, stdout = FALSE, timeout = limit))
  })
  if (!peer$value %in% c(0, 124)) stop(program, " failed")
  finished <- peer$value == 0 && all(vapply(runs, `[[`, "", "status") == "finished")
  gap <- if (finished) disagreement(runs[[1]]$value, out) else NA
  if (finished && !(gap <= allowed && identical(runs[[1]]$value, runs[[2]]$value))) {
    stop("The answers disagree in ", task, ", by ", gap, " with PLINK's.")
  }
  data.frame(
    task, samples = nrow(g), variants = ncol(g), s = runs[[1]]$seconds,
    two_threads_s = runs[[2]]$seconds, peer_s = peer$seconds,
    times_faster = peer$seconds / runs[[1]]$seconds, disagreement = gap
  )
}

unshared <- function(one, other) length(setdiff(one, other)) + length(setdiff(other, one))

filters <- function(g) {
  beside_plink(
    "quality control", g,
    function(g) suppressMessages(plink_qc(g, 0.01, 0.01, 1e-4, check.sex = FALSE))$columns,
    "plink1.9", "--maf 0.01 --geno 0.01 --hwe 1e-4 --write-snplist",
    function(kept, out) unshared(colnames(g)[kept], readLines(paste0(out, ".snplist"))), 0
  )
}

# The study's people are unrelated, so the last hundred become copies of the first hundred on every
# other variant. They are then related as siblings are. KING's kinship is half of a relatedness.
relatives <- function(g) {
  prefix <- write_plink(g, tempfile())
  bed <- readBin(paste0(prefix, ".bed"), "raw", file.size(paste0(prefix, ".bed")))
  width <- nrow(g) / 4
  copied <- 3 + outer(1:25, width * seq(0, ncol(g) - 1, by = 2), "+")
  bed[copied + width - 25] <- bed[copied]
  writeBin(bed, paste0(prefix, ".bed"))
  beside_plink(
    "relatives", read_plink(prefix), function(g) relatedness(g, cutoff = 0.25), fastest_plink2(),
    "--make-king-table --king-table-filter 0.125", allowed = 0,
    function(kinship, out) {
      ours <- Matrix::summary(Matrix::triu(kinship, 1))
      theirs <- utils::read.delim(paste0(out, ".kin0"))
      stopifnot(nrow(theirs) >= 100)
      unshared(paste(rownames(g)[ours$i], rownames(g)[ours$j]), paste(theirs$IID2, theirs$IID1))
    }
  )
}

# Both get variants that are pruned already, which our time includes checking. PLINK's approximation
# stops after a fixed number of steps, so the components are compared by their eigenvalues.
components <- function(g) {
  beside_plink(
    "ten components", g, principal_components, fastest_plink2(), "--pca 10 approx --seed 1",
    function(found, out) {
      max(abs(scan(paste0(out, ".eigenval"), quiet = TRUE) / attr(found, "eigenvalues") - 1))
    }, 0.02
  )
}

pruned <- function(g) {
  core <- asNamespace("updasc")
  g[, core$unlinked_variants(g, core$runtime_settings())]
}

benchmark <- function() {
  g <- mosaic_genotypes("medium_train", 20000, 100000)
  mapped_read_seconds(g$beds)
  thinned <- pruned(g)
  thinned <- thinned[, unique(round(seq(1, ncol(thinned), length.out = 20000)))]
  # Thinning brings other variants within the reach of pruning.
  while (ncol(fewer <- pruned(thinned)) < ncol(thinned)) thinned <- fewer
  list(plink = rbind(
    filters(g), relatives(thinned[1:8000, ]),
    components(read_plink(write_plink(thinned, tempfile())))
  ))
}
