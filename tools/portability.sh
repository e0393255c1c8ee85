# Other compilers and platforms. The tools are the Debian packages that .ci/run lists.
source tools/common.sh

step "the core, for aarch64"
joined_sources 'src/*/*.cpp' | xargs -P "$cores" -n 1 \
  aarch64-linux-gnu-g++ -O1 -fopenmp "${warnings[@]}" -Isrc "${eigen[@]}" -o /dev/null -c

step "the file mapping and the kernels, for Windows"
sources 'src/io/*.cpp' 'src/kernels/*.cpp' | xargs -P "$cores" -n 1 \
  x86_64-w64-mingw32-g++-posix -O1 "${warnings[@]}" -Isrc -o /dev/null -c

step "clang, without OpenMP"
install_with clang <<'MAKE'
CXX17 = clang++
CXX17FLAGS = -O2
SHLIB_OPENMP_CXXFLAGS =
MAKE
R_LIBS="$scratch/clang${R_LIBS:+:$R_LIBS}" Rscript tools/test.R 'runtime|peers|gwas'
