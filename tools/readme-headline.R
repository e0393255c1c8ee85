# Rewrites the README's headline from the stored results: Rscript tools/readme-headline.R

source("inst/bench/scoreboard/summary.R")
markers <- c("<!-- scoreboard: begin -->", "<!-- scoreboard: end -->")

stored <- function(name) file.path("inst/bench/results", paste0(name, ".csv"))
ratio <- function(values) trimws(formatC(signif(values, 2), digits = 2, format = "fg"))

board <- utils::read.csv(stored("scoreboard"))
figures <- summarize_scoreboard(board)
machine <- subset(utils::read.csv(stored("machine")), benchmark == "scoreboard")
instructions <- c(avx512 = "AVX-512", avx2 = "AVX2", neon = "NEON", portable = "portable")

cells <- with(figures, cbind(
  "Times faster" = comparison, "Geometric mean" = ratio(mean),
  "With AVX2" = if (file.exists(stored("scoreboard_avx2"))) {
    ratio(summarize_scoreboard(utils::read.csv(stored("scoreboard_avx2")))$mean)
  },
  "Best row" = paste0(ratio(best), " (", best_row, ")"),
  "Worst row" = paste0(ratio(worst), " (", worst_row, ")"), "Rows lost" = paste(lost, "of", rows)
))
alignment <- ifelse(colnames(cells) %in% c("Times faster", "Best row", "Worst row"), "---", "--:")
cells <- rbind(colnames(cells), alignment, cells)
table <- paste("|", apply(cells, 1, paste, collapse = " | "), "|")

prediction <- utils::read.csv(stored("prediction"))
geometric_mean <- function(values) exp(mean(log(values)))
predicts <- with(prediction, sprintf(
  paste(
    "On %d real problems, the held-out deviance of `cv.updasc(x, y)` is %.2f times that of",
    "`cv.glmnet()` at `lambda.min`, and %.2f times at `lambda.1se`, as geometric means. At",
    "`lambda.min` it is over 5%% lower on %d problems and over 5%% higher on %d; the worst is %.2f",
    "(%s). The call is %s times as fast as glmnet's there, and slower on %d of them."
  ),
  length(problem), geometric_mean(at_min), geometric_mean(at_1se), sum(at_min < 0.95),
  sum(at_min > 1.05), max(at_min), problem[which.max(at_min)],
  ratio(geometric_mean(glmnet_s / s)), sum(s > glmnet_s)
))
notes <- c(
  sprintf(
    "These are %d problems, %d of them real data, on one thread of an %s with %s instructions.",
    nrow(board), sum(board$origin == "real"), machine$processor, instructions[[machine$kernels]]
  ),
  if (any(figures$unfinished > 0)) {
    sprintf(
      "In %d of the %d comparisons a call did not finish, and was charged the time limit.",
      sum(figures$unfinished), sum(figures$rows)
    )
  }
)

readme <- readLines("README.md")
at <- match(markers, readme)
if (anyNA(at) || at[1] > at[2]) stop("README.md needs the lines ", toString(markers), ", in order.")
paragraph <- function(sentences) c(strwrap(paste(sentences, collapse = " "), 100), "")
headline <- c("", table, "", paragraph(notes), paragraph(predicts))
writeLines(c(readme[seq_len(at[1])], headline, readme[at[2]:length(readme)]), "README.md")
