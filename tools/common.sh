# What the checking scripts share. They run from the top of the checkout, and leave it unchanged.
set -euo pipefail

cores=${CORES:-2}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

step() { printf '\n== %s\n' "$1"; }

sources() { git ls-files --cached --others --exclude-standard -- "$@"; }

# A copy of the sources without build products.
copy_sources() {
  mkdir -p "$1"
  sources | tar -cf - -T - | tar -xf - -C "$1"
}

r_value() { Rscript -e "cat($1)"; }

# Other projects' headers are system headers, so that only our code is judged.
eigen=(-isystem "$(r_value 'system.file("include", package = "RcppEigen")')")
includes=(
  -Isrc "${eigen[@]}" -isystem "$(r_value 'R.home("include")')"
  -isystem "$(r_value 'system.file("include", package = "Rcpp")')"
)
warnings=(-std=c++17 -Wall -Wextra -Wpedantic -Wshadow -Werror)

# Installs the sources into a library of their own, with the make variables on standard input.
install_with() {
  cat > "$scratch/$1.mk"
  copy_sources "$scratch/$1-source"
  mkdir "$scratch/$1"
  R_MAKEVARS_USER="$scratch/$1.mk" MAKEFLAGS="-j$cores" R CMD INSTALL --no-test-load \
    --library="$scratch/$1" "$scratch/$1-source" > "$scratch/$1.log" 2>&1 ||
    { cat "$scratch/$1.log"; exit 1; }
}

# Prints the files that a static check should compile: the sources of each folder, joined into one.
# src/units will not do, since clang's analyzer skips what is included. The kernels repeat their
# names, and stay apart.
joined_sources() {
  local file joined
  mkdir -p "$scratch/joined"
  cp .clang-tidy "$scratch"
  rm -f "$scratch"/joined/*
  for file in $(sources "$@" ':!src/kernels' ':!src/units' ':!src/RcppExports.cpp'); do
    joined="$scratch/joined/$(basename "$(dirname "$file")").cpp"
    { echo "#line 1 \"$file\""; cat "$file"; } >> "$joined"
  done
  ls -S "$scratch"/joined/*.cpp
  sources 'src/kernels/*.cpp'
}
