# Builds the site in out/site, and fails if one of its pages links to a file that it lacks.

# The package is in no repository for pkgdown to ask.
options(pkgdown.internet = FALSE)
site <- file.path("out", "site")
dir.create(site, recursive = TRUE, showWarnings = FALSE)
pkgdown::build_site(
  override = list(destination = site), preview = FALSE, new_process = FALSE, install = FALSE
)

# The README links to the vignettes' sources, which is right in a checkout.
home <- file.path(site, "index.html")
text <- gsub('href="vignettes/(\\w+)\\.Rmd"', 'href="articles/\\1.html"', readLines(home))
writeLines(text, home)

dead_links <- function(page) {
  links <- xml2::xml_text(xml2::xml_find_all(xml2::read_html(page), "//a/@href | //img/@src"))
  files <- sub("#.*", "", grep("^\\w+:", links, value = TRUE, invert = TRUE))
  sprintf("%s: %s", page, unique(files[!file.exists(file.path(dirname(page), files))]))
}

pages <- list.files(site, "\\.html$", full.names = TRUE, recursive = TRUE)
dead <- unlist(lapply(pages, dead_links))
if (length(dead) > 0) stop("Dead links:\n", paste(dead, collapse = "\n"), call. = FALSE)
