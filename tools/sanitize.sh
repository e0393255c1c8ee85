# The tests under AddressSanitizer and UBSan, with Eigen's and the standard library's assertions.
source tools/common.sh

step "build with sanitizers"
install_with sanitized <<'MAKE'
CXX17 = g++ -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
CXX17FLAGS = -g1 -O1 -fno-omit-frame-pointer -UNDEBUG -D_GLIBCXX_ASSERTIONS
MAKE

step "tests"
# R itself is not instrumented, and never frees its heap.
R_LIBS="$scratch/sanitized${R_LIBS:+:$R_LIBS}" ASAN_OPTIONS=detect_leaks=0 \
  LD_PRELOAD="$(g++ -print-file-name=libasan.so) $(g++ -print-file-name=libstdc++.so)" \
  Rscript tools/test.R
