# Other compilers and platforms. The tools are the Debian packages that .ci/run lists.
source tools/common.sh

# Compiles the files on standard input into the folder $1, with the command that follows.
compile_into() {
  local folder="$scratch/$1"
  shift
  mkdir -p "$folder"
  xargs -P "$cores" -n 1 bash -c '"${@:1:$#-1}" -c "${!#}" -o "$0/${!#//\//-}.o"' "$folder" \
    "$@" "${warnings[@]}" -Isrc -Itools/core "${eigen[@]}"
}

# The kernels are optimized as R would; the rest no more than keeps the emulator quick.
build_core() {
  sources 'src/kernels/*.cpp' | compile_into "$@" -O2
  joined_sources 'src/*/*.cpp' 'tools/core/*.cpp' | grep -v ^src/kernels | compile_into "$@" -O1
}

link_core() { "$2" -static -pthread "$scratch/$1"/*.o -o "$scratch/$1/core.exe"; }

step "the core on aarch64, under QEMU"
build_core arm aarch64-linux-gnu-g++ -Wno-psabi
link_core arm aarch64-linux-gnu-g++
(cd "$scratch/arm" && qemu-aarch64 -cpu cortex-a53 core.exe neon)

step "the same with Apple's instructions and compiler, and the small stacks of its threads"
sources 'src/kernels/*.cpp' |
  compile_into arm clang++ --target=aarch64-linux-gnu -mcpu=apple-m1 -mno-outline-atomics -O2
link_core arm aarch64-linux-gnu-g++
(cd "$scratch/arm" && ulimit -s 512 && qemu-aarch64 -cpu max core.exe neon)

step "the core on Windows, under Wine"
build_core windows x86_64-w64-mingw32-g++-posix
# Debian patches MinGW to avoid aligned moves, which Rtools may emit. So put them back, everywhere:
# the program faults unless avx2.cpp has the assembler replace them.
x86_64-w64-mingw32-g++-posix -O2 -std=c++17 -Isrc -S src/kernels/avx2.cpp -o - |
  sed -E '/\.macro/!s/vmovu(p[sd])\b/vmova\1/; /\.macro/!s/vmovdqu\b/vmovdqa/' > "$scratch/avx2.s"
grep -q 'vmovapd.*ymm' "$scratch/avx2.s"
x86_64-w64-mingw32-as "$scratch/avx2.s" -o "$scratch/windows/src-kernels-avx2.cpp.o"
link_core windows x86_64-w64-mingw32-g++-posix
export WINEPREFIX="$scratch/wine" WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml='
(cd "$scratch/windows" && wine core.exe avx2 && wineserver --wait)

step "the package, with clang"
install_with clang <<'MAKE'
CXX17 = clang++
CXX17FLAGS = -O2
MAKE
R_LIBS="$scratch/clang${R_LIBS:+:$R_LIBS}" Rscript tools/test.R 'runtime|peers|gwas'
