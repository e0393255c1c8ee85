// The loops for any processor, in the compiler's own 16-byte vectors.
#include <cstring>
#include <type_traits>

#include "kernels/kernels.h"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#define UPDASC_TARGET

namespace updasc {
namespace {

#include "kernels/two_lanes.h"

using Bytes = std::uint8_t __attribute__((vector_size(16)));
using PairBits = std::uint16_t __attribute__((vector_size(16)));
using ByteSum = std::int32_t __attribute__((vector_size(16)));
using Pairs = std::int16_t __attribute__((vector_size(16)));
using SumBits = std::uint32_t __attribute__((vector_size(16)));
using Lookup = std::array<Bytes, 4>;
constexpr Index kTile = 2;

inline ByteSum low_fields(Pairs pairs) {
  return reinterpret_cast<ByteSum>(reinterpret_cast<SumBits>(pairs) << 16) >> 16;
}

inline ByteSum high_fields(Pairs pairs) { return reinterpret_cast<ByteSum>(pairs) >> 16; }

// The products of the fields, with neighbours added. Every x86-64 processor has an instruction for
// it.
inline ByteSum pair_products(Pairs x, Pairs y) {
#ifdef __SSE2__
  return reinterpret_cast<ByteSum>(
      _mm_madd_epi16(reinterpret_cast<__m128i>(x), reinterpret_cast<__m128i>(y)));
#else
  return low_fields(x * y) + high_fields(x * y);
#endif
}

// Neighbouring bytes are split by shifts and masks, which every processor has.
inline ByteSum multiply_add(ByteSum sum, Bytes x, const std::int8_t* limb) {
  PairBits factors;
  std::memcpy(&factors, limb, sizeof factors);
  const auto values = reinterpret_cast<PairBits>(x);
  const Pairs even = reinterpret_cast<Pairs>(factors << 8) >> 8;
  const Pairs odd = reinterpret_cast<Pairs>(factors) >> 8;
  return sum + (pair_products(reinterpret_cast<Pairs>(values & 0xff), even) +
                pair_products(reinterpret_cast<Pairs>(values >> 8), odd));
}

inline void add_totals(ByteSum a, ByteSum b, ByteSum c, ByteSum d, double* out) {
  for (const ByteSum sum : {a, b, c, d}) *out++ += sum[0] + sum[1] + sum[2] + sum[3];
}

// The byte of code 0, and what the low bit, the high bit and both together flip in it.
inline Lookup make_lookup(ByteTable table) {
  Lookup bytes{};
  for (Index code = 0; code < 4; ++code) bytes[code] += table[code];
  return {bytes[0], bytes[0] ^ bytes[1], bytes[0] ^ bytes[2],
          bytes[0] ^ bytes[1] ^ bytes[2] ^ bytes[3]};
}

// Takes the lowest code off each byte.
inline Bytes look_up(Bytes& codes, const Lookup& lookup) {
  const auto low = reinterpret_cast<Bytes>((codes & 1) == 1);
  const auto high = reinterpret_cast<Bytes>((codes & 2) == 2);
  codes = reinterpret_cast<Bytes>(reinterpret_cast<PairBits>(codes) >> 2);
  return lookup[0] ^ (low & lookup[1]) ^ (high & (lookup[2] ^ (low & lookup[3])));
}

#include "kernels/loops.h"
#include "kernels/pair_tables.h"

}  // namespace

const Kernels& portable_kernels() {
  static constexpr Kernels kKernels = [] {
    Kernels kernels = make_kernels("portable", 127);
    kernels.code_cross = tabled_code_cross;
    return kernels;
  }();
  return kKernels;
}

}  // namespace updasc
