#include "kernels/kernels.h"

#ifdef UPDASC_NEON_KERNELS
#include <arm_neon.h>

#include <cstring>
#include <type_traits>

#define UPDASC_TARGET

namespace updasc {
namespace {

#include "kernels/two_lanes.h"

using Bytes = uint8x16_t;
using Lookup = Bytes;
using ByteSum = int32x4_t;
constexpr Index kTile = 4;

// Apple's processors all have the instruction for this, and their compiler knows it.
inline ByteSum add_products(ByteSum sum, int8x16_t x, int8x16_t y) {
#ifdef __ARM_FEATURE_DOTPROD
  return vdotq_s32(sum, x, y);
#else
  return vpadalq_s16(sum, vmlal_high_s8(vmull_s8(vget_low_s8(x), vget_low_s8(y)), x, y));
#endif
}

// Both factors must be signed, so x . limb = (x - 128) . limb - (-128) . limb. The columns of a
// panel share the second term.
inline ByteSum multiply_add(ByteSum sum, Bytes x, const std::int8_t* limb) {
  const int8x16_t factors = vld1q_s8(limb);
  const int8x16_t lowest = vdupq_n_s8(-128);
  return add_products(vsubq_s32(sum, add_products(vdupq_n_s32(0), lowest, factors)),
                      veorq_s8(vreinterpretq_s8_u8(x), lowest), factors);
}

inline void add_totals(ByteSum a, ByteSum b, ByteSum c, ByteSum d, double* out) {
  for (const ByteSum sum : {a, b, c, d}) *out++ += vaddvq_s32(sum);
}

inline Lookup make_lookup(ByteTable table) {
  return Lookup{table[0], table[1], table[2], table[3]};
}

// Takes the lowest code off each byte.
inline Bytes look_up(Bytes& codes, Lookup lookup) {
  const Bytes lowest = vandq_u8(codes, vdupq_n_u8(3));
  codes = vshrq_n_u8(codes, 2);
  return vqtbl1q_u8(lookup, lowest);
}

#include "kernels/loops.h"

}  // namespace

const Kernels& neon_kernels() {
  // Pairs of products may be added in 16 bits: 2 * 128 * 127 fits.
  static constexpr Kernels kKernels = make_kernels("neon", 127);
  return kKernels;
}

}  // namespace updasc
#endif
