#pragma once

#include "design/sparse.h"

namespace updasc {

// Compressed sparse columns that own their arrays.
struct Nonzeros {
  std::vector<std::int32_t> starts;
  std::vector<std::int32_t> rows;
  std::vector<double> values;
};

// The nonzero entries of a column-major matrix, if they are at most a `share` of it, as where
// factors have been expanded. The lowest integer marks a missing one.
template <typename Value>
std::optional<Nonzeros> copy_nonzeros(const Value* values, Index rows, Index cols, double share,
                                      const Runtime& runtime) {
  constexpr Index kSample = 1024;
  // A prime, which spreads the sample over rows and columns alike.
  constexpr Index kStride = 2654435761;
  if (!runtime.byte_scan) return std::nullopt;
  for (Index at = 0, seen = 0; at < kSample; ++at) {
    seen += static_cast<Index>(values[at * kStride % (rows * cols)] != 0);
    if (seen > share_of(kSample, 1.25 * share)) return std::nullopt;
  }

  const Index most =
      std::min<Index>(share_of(rows * cols, share), std::numeric_limits<std::int32_t>::max());
  Nonzeros found{{0}, {}, {}};
  found.rows.reserve(most);
  found.values.reserve(most);
  std::vector<std::int32_t> own(rows);
  for (Index j = 0; j < cols; ++j) {
    if (j % kBlock == 0) runtime.poll();
    const Value* const column = values + j * rows;
    Index count = 0;
    for (Index i = 0; i < rows; ++i) {
      own[count] = static_cast<std::int32_t>(i);
      count += static_cast<Index>(column[i] != 0);
    }
    if (length(found.rows) + count > most) return std::nullopt;
    found.rows.insert(found.rows.end(), own.begin(), own.begin() + count);
    for (Index at = 0; at < count; ++at) {
      const Value value = column[own[at]];
      const bool is_missing =
          std::is_integral_v<Value> && value == std::numeric_limits<Value>::min();
      found.values.push_back(is_missing ? std::numeric_limits<double>::quiet_NaN() : value);
    }
    found.starts.push_back(static_cast<std::int32_t>(found.rows.size()));
  }
  return found;
}

}  // namespace updasc
