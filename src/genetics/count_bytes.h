#pragma once

#include "design/chunked.h"

namespace updasc {

// Allele counts are multiplied as bytes, with this for one allele. Twice this is a signed byte, and
// two products of such bytes fit in 16 bits.
constexpr int kAlleleByte = 63;

// Writes a variant's bytes at `count` sorted `rows`. Returns a bound on the sum of their squared
// rounding errors.
inline double read_count_bytes(const ChunkedDesign& design, Index variant, const Index* rows,
                               Index count, std::uint8_t* out) {
  constexpr Index kChunk = ChunkedDesign::kChunk;
  alignas(kByteBlock) std::array<double, kChunk> buffer;
  std::array<std::uint8_t, kChunk> spare;
  double errors = 0;
  for (Index at = 0; at < count;) {
    const Index first = rows[at] / kChunk * kChunk;
    const Index size = std::min(kChunk, design.rows() - first);
    const bool takes_all = at + size <= count && rows[at + size - 1] == first + size - 1;
    const double* const x = design.chunk(variant, first, size, buffer.data());
    const Rounding rounding{x, kByteZero / kAlleleByte, kAlleleByte,
                            takes_all ? out + at : spare.data()};
    errors += design.runtime().kernels->sum_and_round({x, 0, nullptr}, rounding, size).rounding;
    if (takes_all) at += size;
    for (; at < count && rows[at] < first + size; ++at) out[at] = spare[rows[at] - first];
  }
  return errors;
}

}  // namespace updasc
