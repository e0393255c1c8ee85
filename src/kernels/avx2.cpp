#include "kernels/kernels.h"

#ifdef UPDASC_AVX2_KERNELS
#include <immintrin.h>

#include <cstring>
#include <type_traits>

// On Windows, GCC aligns the stack to 16 bytes and yet spills 32-byte registers with moves that
// fault unless they are aligned (its bug 54412). The assembler replaces those with their unaligned
// forms, which are as fast.
#if defined(_WIN32) && !defined(__clang__)
asm(R"(
  .macro vmovapd operands:vararg; vmovupd \operands; .endm
  .macro vmovaps operands:vararg; vmovups \operands; .endm
  .macro vmovdqa operands:vararg; vmovdqu \operands; .endm
)");
#endif

#define UPDASC_TARGET __attribute__((target("avx2,fma")))

namespace updasc {
namespace {

using Lanes = double __attribute__((vector_size(32)));
using Floats = float __attribute__((vector_size(32)));
using Bytes = __m256i;
using Lookup = Bytes;
using LaneTable = Bytes;
using ByteSum = std::int32_t __attribute__((vector_size(32)));
constexpr Index kTile = 2;

UPDASC_TARGET inline __m256i load_bits(const void* from) {
  return _mm256_loadu_si256(static_cast<const __m256i*>(from));
}

UPDASC_TARGET inline void store_low_bytes(std::uint8_t* out, Lanes lanes) {
  const __m256i words = _mm256_permutevar8x32_epi32(_mm256_castpd_si256(lanes),
                                                    _mm256_setr_epi32(0, 2, 4, 6, 0, 0, 0, 0));
  const std::int32_t bytes = _mm_cvtsi128_si32(
      _mm_shuffle_epi8(_mm256_castsi256_si128(words), _mm_set1_epi32(0x0c080400)));
  std::memcpy(out, &bytes, sizeof bytes);
}

UPDASC_TARGET inline Lanes widen_bytes(const std::uint8_t* from) {
  std::int32_t word = 0;
  std::memcpy(&word, from, sizeof word);
  return _mm256_cvtepi32_pd(_mm_cvtepu8_epi32(_mm_cvtsi32_si128(word)));
}

UPDASC_TARGET inline ByteSum multiply_add(ByteSum sum, Bytes x, const std::int8_t* limb) {
  const __m256i pairs = _mm256_maddubs_epi16(x, load_bits(limb));
  return sum + reinterpret_cast<ByteSum>(_mm256_madd_epi16(pairs, _mm256_set1_epi16(1)));
}

UPDASC_TARGET inline __m256i add_neighbours(ByteSum a, ByteSum b) {
  return _mm256_hadd_epi32(reinterpret_cast<__m256i>(a), reinterpret_cast<__m256i>(b));
}

UPDASC_TARGET inline void add_totals(ByteSum a, ByteSum b, ByteSum c, ByteSum d, double* out) {
  const __m256i halves = _mm256_hadd_epi32(add_neighbours(a, b), add_neighbours(c, d));
  _mm256_storeu_pd(out, _mm256_loadu_pd(out) + _mm256_cvtepi32_pd(_mm256_castsi256_si128(halves)) +
                            _mm256_cvtepi32_pd(_mm256_extracti128_si256(halves, 1)));
}

UPDASC_TARGET inline Lookup make_lookup(ByteTable table) {
  std::int32_t word = 0;
  std::memcpy(&word, table.data(), sizeof word);
  return _mm256_set1_epi32(word);
}

// Takes the lowest code off each byte.
UPDASC_TARGET inline Bytes look_up(Bytes& codes, Lookup lookup) {
  const Bytes lowest = codes & _mm256_set1_epi8(3);
  codes = _mm256_srli_epi16(codes, 2);
  return _mm256_shuffle_epi8(lookup, lowest);
}

// The low halves of the four doubles, and then their high halves.
UPDASC_TARGET inline LaneTable make_lane_table(const ValueTable& table) {
  return _mm256_permutevar8x32_epi32(load_bits(table.data()),
                                     _mm256_setr_epi32(0, 2, 4, 6, 1, 3, 5, 7));
}

UPDASC_TARGET inline Lanes decode(std::uint32_t codes, Index part, LaneTable table) {
  const ByteSum shifts = ByteSum{0, 0, 2, 2, 4, 4, 6, 6} + static_cast<std::int32_t>(8 * part);
  const ByteSum all = ByteSum{} + static_cast<std::int32_t>(codes);
  const ByteSum halves = (all >> shifts & 3) | ByteSum{0, 4, 0, 4, 0, 4, 0, 4};
  return reinterpret_cast<Lanes>(
      _mm256_permutevar8x32_epi32(table, reinterpret_cast<__m256i>(halves)));
}

UPDASC_TARGET inline Floats make_float_table(const ValueTable& table) {
  const __m128 half = _mm256_cvtpd_ps(_mm256_loadu_pd(table.data()));
  return _mm256_set_m128(half, half);
}

// This permutation reads two bits of each lane, and so needs no mask.
UPDASC_TARGET inline Floats decode(std::uint32_t codes, Index part, Floats table) {
  const ByteSum shifts = ByteSum{0, 2, 4, 6, 8, 10, 12, 14} + static_cast<std::int32_t>(16 * part);
  const ByteSum all = ByteSum{} + static_cast<std::int32_t>(codes);
  return _mm256_permutevar_ps(table, reinterpret_cast<__m256i>(all >> shifts));
}

#include "kernels/loops.h"

}  // namespace

const Kernels& avx2_kernels() {
  // Pairs of products are added in 16 bits: 2 * 255 * 63 fits, 2 * 255 * 127 does not.
  static constexpr Kernels kKernels = make_kernels("avx2", 63);
  return kKernels;
}

}  // namespace updasc
#endif
