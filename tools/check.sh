# R CMD check --as-cran, without the parts that need a network or LaTeX. `make test` has the tests.
source tools/common.sh

copy_sources "$scratch/updasc"
cd "$scratch"
export MAKEFLAGS="-j$cores"
R CMD build updasc
_R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false \
  R CMD check --as-cran --no-manual --no-tests updasc_*.tar.gz

# The installed size is the debugging information that R's default flags ask for. The packages in
# Enhances take long to compile, and are left to `make tidymodels`.
log=updasc.Rcheck/00check.log
expected='^Status|installed package size'
if grep -A2 'package dependencies ... NOTE' $log | grep -q 'which this enhances but not available'; then
  expected+='|package dependencies ... NOTE'
fi
if grep -E '(NOTE|WARNING|ERROR)$' $log | grep -vE "$expected"; then
  exit 1
fi
