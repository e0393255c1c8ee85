#include <stdexcept>

#include "kernels/kernels.h"

namespace updasc {

std::vector<const Kernels*> supported_kernels() {
  std::vector<const Kernels*> sets;
#ifdef UPDASC_AVX512_KERNELS
  if (__builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl") &&
      __builtin_cpu_supports("avx512vnni")) {
    sets.push_back(&avx512_kernels());
  }
#endif
#ifdef UPDASC_AVX2_KERNELS
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    sets.push_back(&avx2_kernels());
  }
#endif
#ifdef UPDASC_NEON_KERNELS
  sets.push_back(&neon_kernels());
#endif
  sets.push_back(&portable_kernels());
  return sets;
}

const Kernels& find_kernels(const std::string& name) {
  for (const Kernels* set : supported_kernels()) {
    if (name == set->name) return *set;
  }
  throw std::invalid_argument("this processor has no kernel set named " + name);
}

}  // namespace updasc
