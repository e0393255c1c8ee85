# R CMD check --as-cran, without the parts that need a network or LaTeX. `make test` has the tests.
source tools/common.sh

copy_sources "$scratch/updasc"
cd "$scratch"
export MAKEFLAGS="-j$cores"
R CMD build updasc
# tidymodels is left to `make tidymodels`.
export _R_CHECK_FORCE_SUGGESTS_=false
_R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false \
  R CMD check --as-cran --no-manual --no-tests updasc_*.tar.gz

# The installed size is the debugging information that R's default flags ask for.
if grep -E '(NOTE|WARNING|ERROR)$' updasc.Rcheck/00check.log |
  grep -vE '^Status|installed package size'; then
  exit 1
fi
