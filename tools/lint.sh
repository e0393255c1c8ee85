# Style, static analysis, compiler warnings, and generated files that are out of date.
source tools/common.sh

step "lintr"
Rscript tools/lint.R $(sources '*.R' '*.Rmd' ':!R/RcppExports.R')

step "clang-format"
sources '*.cpp' '*.h' ':!src/RcppExports.cpp' | xargs clang-format --dry-run --Werror

step "compiler warnings"
# Those that need the optimizer come from portability.sh, which builds the core with the same flags.
joined_sources 'src/*.cpp' |
  xargs -P "$cores" -n 1 g++ -fsyntax-only "${warnings[@]}" "${includes[@]}"

step "clang-tidy"
tidy=${CLANG_TIDY:-clang-tidy}
{ joined_sources 'src/*.cpp' 'tools/*.cpp'; sources 'inst/*.cpp'; } |
  xargs -P "$cores" -I {} "$tidy" --quiet {} -- -std=c++17 -Itools/core "${includes[@]}" 2>&1 |
  { grep -v 'warnings\? generated' || true; }
"$tidy" --quiet src/kernels/neon.cpp -- -std=c++17 -Isrc --target=aarch64-linux-gnu

step "generated files"
copy_sources "$scratch/updasc"
(cd "$scratch/updasc" &&
  Rscript -e 'Rcpp::compileAttributes(); roxygen2::roxygenise(load_code = "installed")')
for generated in NAMESPACE man R/RcppExports.R src/RcppExports.cpp; do
  diff -ru "$generated" "$scratch/updasc/$generated" ||
    { echo "$generated is stale: run make document"; exit 1; }
done
