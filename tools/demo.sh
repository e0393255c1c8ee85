# Installs the package and shows it at work. Each step prints a line, and its log only if it fails.
set -euo pipefail

log=$(mktemp)
trap 'rm -f "$log"' EXIT

quietly() {
  local started=$SECONDS
  printf '%s ... ' "$1"
  shift
  "$@" > "$log" 2>&1 || { echo "failed:"; cat "$log"; exit 1; }
  echo "$((SECONDS - started)) s"
}

# Debian's builds save compiling, but suit only Debian's own R. The mixed model runs on R's BLAS.
built=(r-cran-{data.table,generics,rcpp,rcppeigen,stringi,truncnorm} libopenblas0-pthread)
install_built() {
  apt-get update -qq && apt-get install -y -qq --no-install-recommends "${built[@]}"
}
if [ "$(id -u)" = 0 ] && [ "$(R RHOME)" = /usr/lib/R ] && command -v apt-get > /dev/null &&
  ! dpkg --status "${built[@]}" > /dev/null 2>&1; then
  quietly "Installing Debian's R packages and OpenBLAS" install_built
fi
quietly "Installing what updasc needs" Rscript tools/setup.R install
quietly "Compiling updasc, for a few minutes" env MAKEFLAGS="-j${CORES:-2}" R CMD INSTALL .
quietly "Installing BGLR, for its mice" Rscript tools/setup.R demo
echo
Rscript tools/demo.R
