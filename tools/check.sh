# R CMD check --as-cran, without the parts that need a network or LaTeX. `make test` has the tests,
# and the build runs the vignettes.
source tools/common.sh

copy_sources "$scratch/updasc"
cd "$scratch"
export MAKEFLAGS="-j$cores"
R CMD build updasc
_R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false \
  R CMD check --as-cran --no-manual --no-tests --no-vignettes updasc_*.tar.gz
# The library's debugging information, which CRAN asks to keep, earns a note on the size.
log=updasc.Rcheck/00check.log
grep -q '^Status: OK' $log ||
  { grep -q '^Status: 1 NOTE$' $log && grep -q 'installed package size ... NOTE' $log; }
