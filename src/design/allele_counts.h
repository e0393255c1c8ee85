#pragma once

#include <atomic>
#include <optional>
#include <type_traits>

#include "io/packed.h"
#include "kernels/runtime.h"

namespace updasc {

// A column-major matrix as genotypes, if it holds nothing but 0, 1 and 2. At two bits an entry it
// is exact, and a quarter the size of the 8-bit copy.
template <typename Value>
std::optional<PackedColumns> pack_counts(const Value* values, Index rows, Index cols,
                                         const Runtime& runtime) {
  if (!runtime.byte_scan) return std::nullopt;
  const auto pack = [&](Index column, std::uint8_t* packed) {
    const Value* x = values + column * rows;
    if constexpr (std::is_same_v<Value, double>) {
      return runtime.kernels->pack_counts(x, rows, packed);
    } else {
      return runtime.kernels->pack_counts(std::vector<double>(x, x + rows).data(), rows, packed);
    }
  };
  // Other variables, if there are any, mostly stand at either end.
  PackedBytes trial(packed_size(rows));
  if (!pack(0, trial.data()) || !pack(cols - 1, trial.data())) return std::nullopt;

  PackedColumns genotypes{
      rows, std::vector<const std::uint8_t*>(cols), {}, ByteBuffer(packed_size(rows) * cols)};
  std::atomic<bool> all_packed = true;
  runtime.for_pieces(cols, 256, rows, [&](Index begin, Index end) {
    for (Index j = begin; j < end && all_packed; ++j) {
      std::uint8_t* packed = genotypes.memory.data() + j * packed_size(rows);
      genotypes.columns[j] = packed;
      if (!pack(j, packed)) all_packed = false;
    }
  });
  if (!all_packed) return std::nullopt;
  return genotypes;
}

}  // namespace updasc
