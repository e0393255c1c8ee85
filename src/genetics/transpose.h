// Small square matrices of bit fields, turned within 64-bit words.
#pragma once

#include <cstring>

#include "kernels/kernels.h"

namespace updasc {

// Exchanges the upper fields of `low` with the lower ones of `high`.
template <int Bits, typename Word>
inline void exchange_fields(Word& low, Word& high) {
  constexpr std::uint64_t kLower = ~std::uint64_t{0} / ((std::uint64_t{1} << Bits) + 1);
  const Word differences = (low >> Bits ^ high) & kLower;
  high ^= differences;
  low ^= differences << Bits;
}

// Eight rows of eight bytes.
inline void transpose_bytes(const std::uint8_t* from, Index from_stride, std::uint8_t* to,
                            Index to_stride) {
  std::array<std::uint64_t, 8> words{};
#pragma GCC unroll 8
  for (Index row = 0; row < 8; ++row) std::memcpy(&words[row], from + row * from_stride, 8);
#pragma GCC unroll 4
  for (const Index row : {0, 2, 4, 6}) exchange_fields<8>(words[row], words[row + 1]);
#pragma GCC unroll 4
  for (const Index row : {0, 1, 4, 5}) exchange_fields<16>(words[row], words[row + 2]);
#pragma GCC unroll 4
  for (const Index row : {0, 1, 2, 3}) exchange_fields<32>(words[row], words[row + 4]);
#pragma GCC unroll 8
  for (Index row = 0; row < 8; ++row) std::memcpy(to + row * to_stride, &words[row], 8);
}

}  // namespace updasc
