// Intrinsics are used in their masked forms: the plain ones make GCC 12 warn of uninitialized
// values in its own headers.
#include "kernels/kernels.h"

#ifdef UPDASC_AVX512_KERNELS
#include <immintrin.h>

#include <cstring>
#include <type_traits>

#define UPDASC_TARGET __attribute__((target("avx2,fma,avx512f,avx512bw,avx512vl,avx512vnni")))

namespace updasc {
namespace {

using Lanes = double __attribute__((vector_size(64)));
using Floats = float __attribute__((vector_size(64)));
using Bytes = __m512i;
using Lookup = Bytes;
using LaneTable = Lanes;
using ByteSum = std::int32_t __attribute__((vector_size(64)));
constexpr Index kTile = 4;
constexpr __mmask8 kAll8 = 0xff;
constexpr __mmask16 kAll16 = 0xffff;

UPDASC_TARGET inline __m512i as_bits(ByteSum sum) { return reinterpret_cast<__m512i>(sum); }
UPDASC_TARGET inline ByteSum as_sum(__m512i bits) { return reinterpret_cast<ByteSum>(bits); }

UPDASC_TARGET inline void store_low_bytes(std::uint8_t* out, Lanes lanes) {
  const __m128i bytes = _mm512_maskz_cvtepi64_epi8(kAll8, _mm512_castpd_si512(lanes));
  std::memcpy(out, &bytes, 8);
}

UPDASC_TARGET inline Lanes widen_bytes(const std::uint8_t* from) {
  return _mm512_maskz_cvtepi32_pd(kAll8, _mm256_cvtepu8_epi32(_mm_loadu_si64(from)));
}

UPDASC_TARGET inline ByteSum multiply_add(ByteSum sum, Bytes x, const std::int8_t* limb) {
  return as_sum(_mm512_dpbusd_epi32(as_bits(sum), x, _mm512_loadu_si512(limb)));
}

UPDASC_TARGET inline __m512i interleaved_sum(ByteSum a, ByteSum b) {
  return as_bits(as_sum(_mm512_maskz_unpacklo_epi32(kAll16, as_bits(a), as_bits(b))) +
                 as_sum(_mm512_maskz_unpackhi_epi32(kAll16, as_bits(a), as_bits(b))));
}

UPDASC_TARGET inline void add_totals(ByteSum a, ByteSum b, ByteSum c, ByteSum d, double* out) {
  const __m512i ab = interleaved_sum(a, b);
  const __m512i cd = interleaved_sum(c, d);
  ByteSum sum = as_sum(_mm512_maskz_unpacklo_epi64(kAll8, ab, cd)) +
                as_sum(_mm512_maskz_unpackhi_epi64(kAll8, ab, cd));
  sum += as_sum(_mm512_maskz_shuffle_i32x4(kAll16, as_bits(sum), as_bits(sum), 0x4e));
  sum += as_sum(_mm512_maskz_shuffle_i32x4(kAll16, as_bits(sum), as_bits(sum), 0xb1));
  const __m128i totals = _mm512_maskz_extracti32x4_epi32(kAll8, as_bits(sum), 0);
  _mm256_storeu_pd(out, _mm256_loadu_pd(out) + _mm256_cvtepi32_pd(totals));
}

UPDASC_TARGET inline Lookup make_lookup(ByteTable table) {
  std::int32_t word = 0;
  std::memcpy(&word, table.data(), sizeof word);
  return _mm512_set1_epi32(word);
}

// Takes the lowest code off each byte.
UPDASC_TARGET inline Bytes look_up(Bytes& codes, Lookup lookup) {
  const Bytes lowest = codes & _mm512_set1_epi8(3);
  codes = _mm512_srli_epi16(codes, 2);
  return _mm512_shuffle_epi8(lookup, lowest);
}

// The permutation reads three bits of each lane, so the table stands twice.
UPDASC_TARGET inline LaneTable make_lane_table(const ValueTable& table) {
  return _mm512_maskz_broadcast_f64x4(kAll8, _mm256_loadu_pd(table.data()));
}

UPDASC_TARGET inline Lanes decode(std::uint32_t codes, Index part, LaneTable table) {
  const __m512i shifts = _mm512_set_epi64(14, 12, 10, 8, 6, 4, 2, 0) + 16 * part;
  const __m512i all = _mm512_set1_epi32(static_cast<std::int32_t>(codes));
  return _mm512_maskz_permutexvar_pd(kAll8, _mm512_maskz_srlv_epi64(kAll8, all, shifts), table);
}

UPDASC_TARGET inline Floats make_float_table(const ValueTable& table) {
  return _mm512_maskz_broadcast_f32x4(kAll16, _mm256_cvtpd_ps(_mm256_loadu_pd(table.data())));
}

UPDASC_TARGET inline Floats decode(std::uint32_t codes, Index /*part*/, Floats table) {
  const ByteSum shifts{0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30};
  const ByteSum all = ByteSum{} + static_cast<std::int32_t>(codes);
  return _mm512_maskz_permutevar_ps(kAll16, table, as_bits(all >> shifts));
}

#include "kernels/loops.h"

}  // namespace

const Kernels& avx512_kernels() {
  static constexpr Kernels kKernels = make_kernels("avx512", 127);
  return kKernels;
}

}  // namespace updasc
#endif
