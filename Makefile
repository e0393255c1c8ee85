# Each target installs what it needs.
MAKEFLAGS += --no-print-directory
CORES := $(shell getconf _NPROCESSORS_ONLN)

.PHONY: install demo test tidymodels bench reproduce document lint check sanitize portability fuzz cluster site

install:
	Rscript tools/setup.R install
	MAKEFLAGS=-j$(CORES) R CMD INSTALL .

demo:
	@CORES=$(CORES) bash tools/demo.sh

test: install
	Rscript tools/setup.R test
	Rscript tools/test.R '$(WHICH)'

tidymodels: install
	Rscript tools/setup.R tidymodels
	Rscript tools/test-tidymodels.R

bench: install
	Rscript tools/setup.R bench
	OPENBLAS_NUM_THREADS=1 Rscript inst/bench/run.R $(WHICH)

reproduce: install
	Rscript tools/setup.R reproduce
	Rscript inst/bench/run.R paper

fuzz: install
	Rscript tools/fuzz-readers.R $(SECONDS)

cluster: install
	bash tools/cluster.sh

site: install
	Rscript tools/setup.R site
	Rscript tools/site.R

document: install
	Rscript tools/setup.R develop
	Rscript -e 'Rcpp::compileAttributes()'
	MAKEFLAGS=-j$(CORES) R CMD INSTALL .
	Rscript -e 'roxygen2::roxygenise(load_code = "installed")'

lint check sanitize portability: install
	Rscript tools/setup.R develop
	CORES=$(CORES) bash tools/$@.sh
