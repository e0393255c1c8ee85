// Two-lane vectors, which the compiler maps to SSE2 or NEON.
#include <cstring>
#include <type_traits>

#include "kernels/kernels.h"

#define UPDASC_TARGET

namespace updasc {
namespace {

using Lanes = double __attribute__((vector_size(16)));
using Bytes = std::uint8_t __attribute__((vector_size(16)));
using PairBits = std::uint16_t __attribute__((vector_size(16)));
using ByteSum = std::int32_t __attribute__((vector_size(16)));
using Lookup = std::array<Bytes, 4>;
using LaneTable = std::array<Lanes, 16>;
constexpr Index kTile = 2;

inline void store_low_bytes(std::uint8_t* out, Lanes lanes) {
  std::array<std::uint64_t, 2> bits{};
  std::memcpy(bits.data(), &lanes, sizeof lanes);
  out[0] = static_cast<std::uint8_t>(bits[0]);
  out[1] = static_cast<std::uint8_t>(bits[1]);
}

inline Lanes widen_bytes(const std::uint8_t* from) {
  return Lanes{static_cast<double>(from[0]), static_cast<double>(from[1])};
}

// Neighbouring fields are split by shifts and masks, which every processor has.
inline ByteSum multiply_add(ByteSum sum, Bytes x, const std::int8_t* limb) {
  using Pairs = std::int16_t __attribute__((vector_size(16)));
  using SumBits = std::uint32_t __attribute__((vector_size(16)));
  PairBits factors;
  std::memcpy(&factors, limb, sizeof factors);
  const auto values = reinterpret_cast<PairBits>(x);
  const Pairs pairs =
      reinterpret_cast<Pairs>(values & 0xff) * (reinterpret_cast<Pairs>(factors << 8) >> 8) +
      reinterpret_cast<Pairs>(values >> 8) * (reinterpret_cast<Pairs>(factors) >> 8);
  return sum + (reinterpret_cast<ByteSum>(reinterpret_cast<SumBits>(pairs) << 16) >> 16) +
         (reinterpret_cast<ByteSum>(pairs) >> 16);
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

// Two codes at a time, from a table of all sixteen pairs.
inline LaneTable make_lane_table(const ValueTable& table) {
  LaneTable pairs;
  for (Index pair = 0; pair < 16; ++pair) pairs[pair] = Lanes{table[pair & 3], table[pair >> 2]};
  return pairs;
}

inline Lanes decode(std::uint32_t codes, Index part, const LaneTable& table) {
  return table[codes >> (4 * part) & 15];
}

#include "kernels/loops.h"

}  // namespace

const Kernels& portable_kernels() {
  // Pairs of products are added in 16 bits, as with AVX2.
  static constexpr Kernels kKernels = make_kernels("portable", 63);
  return kKernels;
}

}  // namespace updasc
