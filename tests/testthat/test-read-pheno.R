g <- read_plink(example_file("bed"))
lines <- readLines(example_file("pheno"))
clean <- quietly(read_pheno(example_file("pheno"), g))

trio <- as_genotypes(
  matrix(1, 3, 1),
  samples = data.frame(FID = c("f", "f", "h"), IID = c("01", "02", "M\u00fcller"))
)

read_text <- function(lines, genotypes = trio, encoding = "UTF-8") {
  path <- withr::local_tempfile()
  text <- enc2utf8(paste0(lines, "\n", collapse = ""))
  writeBin(iconv(text, "UTF-8", encoding, toRaw = TRUE)[[1]], path)
  read_pheno(path, genotypes)
}

test_that("rows are joined by ID, not by order", {
  table <- read.table(example_file("pheno"), header = TRUE, na.strings = c("NA", "-9"))
  expect_equal(clean$trait, table$trait[match(rownames(g), table$IID)])
  expect_equal(read_text(c(lines[1], rev(lines[-1])), g), clean)
  expect_equal(read_pheno(example_file("pheno"), g[c(7, 3), ])$age, clean$age[c(7, 3)])
})

test_that("a table is read as people save it", {
  for (save in ways_to_save) {
    path <- withr::local_tempfile()
    save(lines, path)
    expect_equal(suppressMessages(read_pheno(path, g)), clean)
  }
})

test_that("the header and the FID are optional", {
  rows <- c("h M\u00fcller 3.5", "f 01 1.5", "f 02 2.5")
  alone <- substring(rows, 3)
  tables <- list(
    rows, c("#FID IID PHENO1", rows), c("family id PHENO1", rows), alone, c("#IID PHENO1", alone)
  )
  for (table in tables) expect_equal(read_text(table)$PHENO1, c(1.5, 2.5, 3.5))
  expect_message(western <- read_text(rows, encoding = "latin1"), "read as Latin-1")
  expect_equal(western$PHENO1, c(1.5, 2.5, 3.5))
  expect_equal(read_text(chartr(" .", ";,", rows))$PHENO1, c(1.5, 2.5, 3.5))
})

test_that("-9, NA, empty cells and absent samples are missing", {
  expect_message(table <- read_text(c("IID,a,b,c", "01,-9,,1", "02,NA,2,-9.0")), "lacks 1 sample")
  expect_equal(as.list(table[3:5]), list(a = rep(NA_real_, 3), b = c(NA, 2, NA), c = c(1, NA, NA)))
})

test_that("what is ambiguous or wrong is named, with its line", {
  expect_error(read_text(c("IID y", "1 5", "2 6")), "line 2.*leading zeros")
  expect_error(read_text(c("IID y", "01 5", "01 6")), "line 3.*duplicate")
  expect_error(read_text(c("IID y", "a 5", "b 6")), "No sample.*matches")
  expect_error(read_text(c("IID y z", "01 5 1", "02 6")), "line 3: it has 2 fields")
  expect_warning(
    read_text(c("IID y", "01 5", "02 <0.1", "M\u00fcller 1")), "line 3.*not a plain number"
  )
  for (most in c("<0.1", ">= 20", "1.5-")) {
    lines <- c("IID y", "01 5", paste0(c("02 \"", "M\u00fcller \""), most, "\""))
    expect_warning(read_text(lines), "line 3.*not a plain number")
  }
  expect_s3_class(read_text(c("IID y", "01 <50", "02 >=50", "M\u00fcller <50"))$y, "factor")
  expect_warning(read_text(c("IID;y", "01;1,250", "02;7", "M\u00fcller;1")), "line 2.*ambiguous")
  expect_error(read_text(c("IID y", "01 \"5")), "line 2: a quote")
  expect_error(read_text("IID y"), "no rows")
  expect_error(read_pheno(example_file("bed"), g), "not a text file")
  expect_message(read_text(c("IID y", "01 0", "02 1", "M\u00fcller 2")), "If 0 means missing")
  expect_message(read_text(c("IID y", "01 F", "02 f", "M\u00fcller M")), "different levels")
})

n <- 60
ids <- paste0("S", 1:n)
values <- round(sin(1:n), 3)
samples_named <- function(family = ids, own = ids) {
  as_genotypes(matrix(1, n, 1), samples = data.frame(FID = family, IID = own))
}
named <- samples_named()
numbered <- samples_named(1:n, 1:n)
read_rows <- function(..., g = named, id = NULL, na = NULL) {
  quietly(read_pheno(text_file(...), g, id, na = na))
}

test_that("the ID column is the one that matches, wherever it stands, and is named", {
  status <- read_rows(
    "FamID,status,age", paste(ids, 0:1, 50, sep = ","), g = samples_named(own = 1)
  )
  expect_equal(as.list(status[3:4]), list(status = rep(c(0, 1), n / 2), age = rep(50, n)))
  expect_message(
    last <- read_pheno(text_file("y age person_id", rev(paste(values, 50, ids))), named),
    "column \"person_id\": 60 of 60 samples"
  )
  expect_equal(last$y, values)
  other_families <- read_rows("FID IID y", paste(ids, ids, values), g = samples_named("0"))
  expect_equal(other_families[-(1:2)], data.frame(y = values))
  expect_equal(read_rows("age id", paste(20 + 1:n %% 40, n:1), g = numbered)$age, 20 + n:1 %% 40)
  expect_equal(read_rows("IID,y", paste(ids, values, sep = ","), "NA,1", "NA,2", ",3")$y, values)
})

test_that("row numbers are not IDs, and two plausible readings are an error", {
  shuffled <- order(values)
  path <- withr::local_tempfile()
  for (write in c(write.csv, write.table)) {
    write(data.frame(id = shuffled, bmi = values[shuffled]), path)
    expect_equal(quietly(read_pheno(path, numbered))[-(1:2)], data.frame(bmi = values))
  }
  write.csv(data.frame(bmi = values), path)
  expect_error(read_pheno(path, numbered), "looks like row numbers")
  expect_equal(read_pheno(path, numbered, id = 1)$bmi, values)

  two <- c("plate person y", paste(1:n, shuffled, values[shuffled]))
  expect_error(read_rows(two, g = numbered), "\"plate\" or in column \"person\".*`id`")
  expect_equal(read_rows(two, g = numbered, id = "person")$y, values)
  expect_error(read_rows(two, g = numbered, id = "who"), "`id` has names that were not found")
})

test_that("rows are joined by order only on request", {
  gemma <- paste(c("NA", "NA", values[-(1:2)]), 1)
  expect_error(read_rows(gemma), "`id = FALSE`")
  expect_error(read_rows(as.character(values)), "`id = FALSE`")
  expect_equal(read_rows(gemma, g = named[c(9, 1), ], id = FALSE)$PHENO1, c(values[9], NA))
  expect_equal(read_rows("y", values, id = FALSE)$y, values)
  expect_error(read_rows(gemma[-1], id = FALSE), "59 rows")
  expect_error(read_rows("y", values[-1], id = FALSE), "59 rows")
})

test_that("an ID in scientific notation is named", {
  million <- 1e6 + 1000 * (1:n - 1)
  g <- samples_named(million, million)
  expect_warning(read_rows("FID IID y", paste(million, million, values), g = g), "1e\\+06")
})

test_that("a column that is not a clean number blocks no other, and no fit takes it", {
  path <- text_file("IID,y,batch", paste(ids, values, c(1, 2, 3, "3b"), sep = ","))
  expect_warning(table <- quietly(read_pheno(path, named)), "line 5: \"3b\" in column \"batch\"")
  expect_equal(table$y, values)
  expect_type(table$batch, "character")
  x <- cbind(cos(1:n), values)
  expect_error(updasc(x, table$batch), "`y` was read as text, since it holds \"3b\"")
  expect_error(updasc(x[-1, ], values[-1], covariates = table[-1, 4]), "read as text")
  expect_error(updasc(y ~ batch, table), "\"batch\" of `data` was read as text")
  expect_s3_class(updasc(y ~ factor(batch), table), "updasc")
  expect_named(expect_silent(read_pheno(path, named, "IID", "y")), c("FID", "IID", "y"))
  expect_equal(quietly(read_pheno(path, named, columns = 3, na = "3b"))$batch[1:4], c(1:3, NA))
  expect_warning(read_rows("IID,y,visit", paste(ids, values, "04.03.2020", sep = ",")), "visit")
  broken <- read_rows("IID,y,note", "S1,1,\"a\nb\"", paste(ids, values, "c", sep = ",")[-1])
  expect_equal(as.character(broken$note[1:2]), c("a b", "c"))
})

test_that("PLINK 2's and Oxford's conventions are followed", {
  expect_equal(levels(read_rows("#IID site", paste(ids, c("A", "NONE", "B")))$site), c("A", "B"))
  expect_named(read_rows("#IID SID y", paste(ids, 1, values)), c("FID", "IID", "y"))
  oxford <- read_rows("ID_1 ID_2 missing y array", "0 0 0 P D", paste(ids, ids, 0, values, 1:2))
  expect_equal(as.list(oxford[4:5]), list(y = values, array = gl(2, 1, n)))
  expect_equal(levels(read_rows("IID s", paste(ids, c("Case", "Control")))$s), c("Control", "Case"))
})

test_that("a table that no longer lines up is caught wherever its IDs are", {
  turned <- clean[300:1, ]
  fit <- quietly(
    updasc(g, clean[c("FID", "IID", "trait")], offset = clean[c("IID", "age")], dfmax = 5)
  )
  expect_equal(fit$beta, quietly(updasc(g, clean$trait, offset = clean$age, dfmax = 5))$beta)
  expect_error(updasc(g, turned[c("IID", "trait")]), "Row 1 of `y`")
  expect_error(updasc(g, weights = turned[c("IID", "age")]), "Row 1 of `weights`")
  expect_error(predict(fit, g, newoffset = turned[c("IID", "age")]), "Row 1 of `newoffset`")
  expect_error(updasc(g[1:9, ], setNames(1:9, rownames(g)[2:10])), "named after the samples")
  expect_error(
    updasc(mean_imputed(as.matrix(g)), clean$age, covariates = turned[c("IID", "site")]), "Row 1"
  )
  expect_error(write_plink(g, tempfile(), turned[1:2]), "another order")
  twins <- samples_named(own = 1)
  expect_error(
    updasc(twins, values, covariates = data.frame(FID = rev(ids), IID = 1, a = 1)), "FID"
  )
})

test_that("-9 is kept where it is plausible as a measurement", {
  read_change <- function(y, ...) read_pheno(text_file("IID y", paste(ids, y)), named, ...)$y
  for (measured in list(c(-9, -9, rep_len(-7:12, n - 2)), rep(c(-8.5, -9, -9.4, 3), n / 4))) {
    expect_message(expect_equal(read_change(measured, id = 1), measured), "-9 is kept")
    expect_equal(which(is.na(read_change(measured, 1, na = -9))), which(measured == -9))
  }
  for (others in list(values, 20 * abs(values), rep_len(-2:40, n))) {
    expect_equal(expect_silent(read_change(c(-9, others[-1]), id = 1)), c(NA, others[-1]))
  }
  coded <- c(rep(-9, 20), 10 * values[-(1:20)])
  expect_warning(expect_equal(sum(is.na(read_change(coded, id = 1))), 20), "near -9")
  expect_equal(expect_silent(read_change(coded, id = 1, na = "NA")), coded)

  write_with <- function(first) {
    write_plink(named, tempfile(), data.frame(phenotype = c(first, 10 * values[-1])))
  }
  expect_true(is.na(expect_silent(read_plink(write_with(NA)))$samples$phenotype[1]))
  expect_warning(prefix <- write_with(-9), "-9 means missing")
  expect_warning(read_plink(prefix), "near -9")
})

test_that("R's row names and repeated headers are skipped", {
  table <- data.frame(id = ids, y = values, site = c("a b", "c"))
  for (write in c(write.table, write.csv, write.csv2)) {
    parts <- lapply(split(table, values > 0), function(part) capture.output(write(part)))
    expect_equal(read_rows(unlist(parts))[-(1:2)], transform(table[-1], site = factor(site)))
    expect_equal(read_rows(capture.output(write(data.frame(table, row.names = 1))))$y, values)
  }
  expect_equal(read_rows("y", values[1:9], "y", "y", values[-(1:9)], id = FALSE)$y, values)
})

test_that("a point beside decimal commas is not taken for a decimal point", {
  lines <- c("IID;y;dose;income", paste(ids, "0,25", "1,250", "1.250", sep = ";"))
  expect_warning(table <- read_rows(lines), "\"1.250\" in column \"income\" is ambiguous")
  expect_equal(table$dose, rep(1.25, n))
})

test_that("a header may have numbers and a row of units, but not return in another order", {
  ids <- rownames(g)[1:3]
  read <- function(...) quietly(read_pheno(text_file(...), g))[1:3, -(1:2)]
  rows <- paste(ids, c(170, "<NA>", 165), 1:3, sep = ",")
  expected <- data.frame(`50` = c(170, NA, 165), `21003` = 1:3, check.names = FALSE)
  expect_equal(read("eid,50,21003", rows), expected)
  expect_equal(expect_silent(read("IID,50,21003", ",cm,years", rows)), expected)
  expect_named(read("other9,150,4", rows), c("PHENO1", "PHENO2"))
  joined <- c("IID smokes drinks", paste(ids[1:2], "yes no"), "IID drinks smokes")
  expect_error(read(joined, paste(ids[3], "no yes")), "line 4: this is another header")
})
