# The tests under AddressSanitizer and UBSan, with Eigen's and the standard library's assertions.
source tools/common.sh

step "build with sanitizers"
# AddressSanitizer sees every use of a pointer that has left its object, so UBSan's two checks for
# that only cost time. The kernels' sums stay in registers only if their scope is not watched.
install_with sanitized <<'MAKE'
CXX17 = g++ -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
CXX17FLAGS = -g1 -O1 -fno-omit-frame-pointer -UNDEBUG -D_GLIBCXX_ASSERTIONS
CXX17FLAGS += -fno-sanitize=pointer-overflow,object-size
kernels/%.o: CXX17FLAGS += -O2 -fno-sanitize-address-use-after-scope
MAKE

step "tests"
# R itself is not instrumented, and never frees its heap. Recording a stack for each of its
# allocations takes a fifth of the time: leave that option out to see where a block came from.
# A few long tests ask is_sanitized(), and then take fewer or smaller cases.
R_LIBS="$scratch/sanitized${R_LIBS:+:$R_LIBS}" ASAN_OPTIONS=detect_leaks=0:malloc_context_size=0 \
  LD_PRELOAD="$(g++ -print-file-name=libasan.so) $(g++ -print-file-name=libstdc++.so)" \
  Rscript tools/test.R
