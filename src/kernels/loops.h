// The loops that all instruction sets share. A source file includes this inside an unnamed
// namespace, after it has defined
//   UPDASC_TARGET             the attribute that every function carries
//   Lanes, kTile              a vector of doubles; how many vectors fit beside a panel in registers
//   store_low_bytes()         the lowest byte of each lane
//   Bytes, ByteSum, multiply_add(), add_totals()     the pieces of an 8-bit dot product
//   Lookup, make_lookup(), look_up(), unpack_double_prefix()     2-bit decoding

inline constexpr Index kLanes = sizeof(Lanes) / sizeof(double);
inline constexpr Index kByteLanes = sizeof(Bytes);

UPDASC_TARGET inline Lanes load(const double* from) {
  Lanes lanes;
  std::memcpy(&lanes, from, sizeof lanes);
  return lanes;
}

UPDASC_TARGET inline void store(double* to, Lanes lanes) { std::memcpy(to, &lanes, sizeof lanes); }

UPDASC_TARGET inline Bytes load_bytes(const std::uint8_t* from) {
  Bytes bytes;
  std::memcpy(&bytes, from, sizeof bytes);
  return bytes;
}

UPDASC_TARGET inline double total(Lanes lanes) {
  double even = 0;
  double odd = 0;
#pragma GCC unroll 4
  for (Index lane = 0; lane < kLanes; lane += 2) {
    even += lanes[lane];
    odd += lanes[lane + 1];
  }
  return even + odd;
}

UPDASC_TARGET inline double highest(Lanes lanes) {
  double even = lanes[0];
  double odd = lanes[1];
#pragma GCC unroll 4
  for (Index lane = 2; lane < kLanes; lane += 2) {
    even = lanes[lane] > even ? lanes[lane] : even;
    odd = lanes[lane + 1] > odd ? lanes[lane + 1] : odd;
  }
  return even > odd ? even : odd;
}

// Calls tile(size, first) on consecutive tiles of [0, count), with the size as a constant.
template <Index Size, typename Tile>
inline void in_tiles(Index count, const Tile& tile) {
  Index first = 0;
  for (; first + Size <= count; first += Size) tile(std::integral_constant<Index, Size>{}, first);
  if constexpr (Size > 2) {
    if (count - first == 3) tile(std::integral_constant<Index, 3>{}, first);
    if (count - first == 2) tile(std::integral_constant<Index, 2>{}, first);
  }
  if (count - first == 1) tile(std::integral_constant<Index, 1>{}, first);
}

UPDASC_TARGET inline double dot(const double* x, const double* y, Index n) {
  Lanes even{};
  Lanes odd{};
  Index i = 0;
  for (; i + 2 * kLanes <= n; i += 2 * kLanes) {
    even += load(x + i) * load(y + i);
    odd += load(x + i + kLanes) * load(y + i + kLanes);
  }
  double sum = total(even + odd);
  for (; i < n; ++i) sum += x[i] * y[i];
  return sum;
}

UPDASC_TARGET inline void rotate(double* x, double* y, Index n, double cosine, double sine) {
  Index i = 0;
  for (; i + kLanes <= n; i += kLanes) {
    const Lanes first = load(x + i);
    const Lanes second = load(y + i);
    store(x + i, cosine * first + sine * second);
    store(y + i, cosine * second - sine * first);
  }
  for (; i < n; ++i) {
    const double first = x[i];
    x[i] = cosine * first + sine * y[i];
    y[i] = cosine * y[i] - sine * first;
  }
}

// Each product is summed in the same order whatever the tile, so results do not depend on batching.
template <Index Count>
UPDASC_TARGET inline void cross_tile(const Panel& panel, const double* vectors, Index stride,
                                     double* out) {
  Lanes sums[Count][kPanel] = {};
  const Index whole = panel.rows / kLanes * kLanes;
  for (Index i = 0; i < whole; i += kLanes) {
#pragma GCC unroll 4
    for (Index c = 0; c < kPanel; ++c) {
      const Lanes column = load(panel.values[c] + i) - panel.centers[c];
#pragma GCC unroll 4
      for (Index v = 0; v < Count; ++v) sums[v][c] += column * load(vectors + v * stride + i);
    }
  }
#pragma GCC unroll 4
  for (Index v = 0; v < Count; ++v) {
#pragma GCC unroll 4
    for (Index c = 0; c < kPanel; ++c) out[kBlock * v + c] += total(sums[v][c]);
  }
  for (Index i = whole; i < panel.rows; ++i) {
    for (Index v = 0; v < Count; ++v) {
      for (Index c = 0; c < kPanel; ++c) {
        out[kBlock * v + c] += (panel.values[c][i] - panel.centers[c]) * vectors[v * stride + i];
      }
    }
  }
}

UPDASC_TARGET inline void cross(const Panel& panel, Strided<const double> vectors, double* out) {
  in_tiles<kTile>(vectors.count, [&](auto count, Index v) {
    cross_tile<count>(panel, vectors.data + v * vectors.stride, vectors.stride, out + kBlock * v);
  });
}

template <Index Count>
UPDASC_TARGET inline void combine_tile(const Panel& source, const double* coefficients,
                                       double* vectors, Index stride) {
  // Local copies: the stores below could otherwise alias them.
  const Panel panel = source;
  double factors[Count * kPanel];
  std::memcpy(factors, coefficients, sizeof factors);
  Index i = 0;
  for (; i + kLanes <= panel.rows; i += kLanes) {
    Lanes columns[kPanel];
#pragma GCC unroll 4
    for (Index c = 0; c < kPanel; ++c) columns[c] = load(panel.values[c] + i) - panel.centers[c];
#pragma GCC unroll 4
    for (Index v = 0; v < Count; ++v) {
      Lanes sum = load(vectors + v * stride + i);
#pragma GCC unroll 4
      for (Index c = 0; c < kPanel; ++c) sum += factors[kPanel * v + c] * columns[c];
      store(vectors + v * stride + i, sum);
    }
  }
  for (; i < panel.rows; ++i) {
#pragma GCC unroll 4
    for (Index v = 0; v < Count; ++v) {
      double sum = vectors[v * stride + i];
#pragma GCC unroll 4
      for (Index c = 0; c < kPanel; ++c) {
        sum += factors[kPanel * v + c] * (panel.values[c][i] - panel.centers[c]);
      }
      vectors[v * stride + i] = sum;
    }
  }
}

UPDASC_TARGET inline void combine(const Panel& panel, const double* coefficients,
                                  Strided<double> vectors) {
  in_tiles<kTile>(vectors.count, [&](auto count, Index v) {
    combine_tile<count>(panel, coefficients + kPanel * v, vectors.data + v * vectors.stride,
                        vectors.stride);
  });
}

inline constexpr Index kParts = kGroup / kLanes;

// Each entry of a column meets whole vectors of multipliers, so no sum runs across lanes.
template <Index Count>
UPDASC_TARGET inline void group_tile(const Panel& panel, const double* by_row, Index step,
                                     double* out, Index stride) {
  // Rounding errors pile up in a long sum of like terms, so short runs are summed apart.
  constexpr Index kRun = 128;
  constexpr Index kAhead = 64;
  Lanes totals[kPanel][Count] = {};
  for (Index first = 0; first < panel.rows; first += kRun) {
    Lanes sums[kPanel][Count] = {};
    for (Index i = first; i < std::min(first + kRun, panel.rows); ++i) {
      __builtin_prefetch(panel.values[i & (kPanel - 1)] + i + kAhead);
#pragma GCC unroll 4
      for (Index c = 0; c < kPanel; ++c) {
        const double value = panel.values[c][i] - panel.centers[c];
#pragma GCC unroll 4
        for (Index v = 0; v < Count; ++v)
          sums[c][v] += value * load(by_row + v * step + kGroup * i);
      }
    }
#pragma GCC unroll 16
    for (Index at = 0; at < kPanel * Count; ++at) {
      totals[at / Count][at % Count] += sums[at / Count][at % Count];
    }
  }
  for (Index c = 0; c < kPanel; ++c) {
    for (Index v = 0; v < Count; ++v) {
      double* sum = out + c * stride + v * kLanes;
      store(sum, load(sum) + totals[c][v]);
    }
  }
}

UPDASC_TARGET inline void group_cross(const Panel& panel, Strided<const double> groups, double* out,
                                      Index stride) {
  const Index step = kParts == 1 ? groups.stride : kLanes;
  in_tiles<kTile>(kParts * groups.count, [&](auto count, Index part) {
    const double* by_row = groups.data + part / kParts * groups.stride + part % kParts * kLanes;
    group_tile<count>(panel, by_row, step, out + part * kLanes, stride);
  });
}

UPDASC_TARGET inline void add_entry(SparseColumn column, Index entry, const double* by_row,
                                    Lanes* sums) {
  const double value = column.values[entry] - column.center;
  const double* row = by_row + kGroup * column.rows[entry];
#pragma GCC unroll 4
  for (Index part = 0; part < kParts; ++part) sums[part] += value * load(row + part * kLanes);
}

UPDASC_TARGET inline void sparse_cross(SparseColumn column, const double* by_row, double* out) {
  // Several running sums, since each addition waits for the one before.
  constexpr Index kChains = kParts == 1 ? 4 : 2;
  Lanes sums[kChains][kParts] = {};
  Index entry = 0;
  for (; entry + kChains <= column.count; entry += kChains) {
#pragma GCC unroll 4
    for (Index chain = 0; chain < kChains; ++chain) {
      add_entry(column, entry + chain, by_row, sums[chain]);
    }
  }
  for (; entry < column.count; ++entry) add_entry(column, entry, by_row, sums[0]);
#pragma GCC unroll 4
  for (Index part = 0; part < kParts; ++part) {
#pragma GCC unroll 4
    for (Index chain = 1; chain < kChains; ++chain) sums[0][part] += sums[chain][part];
    store(out + part * kLanes, sums[0][part]);
  }
}

UPDASC_TARGET inline ColumnSums sums(const double* x, const double* weights, Index n, double shift,
                                     const double* ahead) {
  Lanes first[2] = {};
  Lanes second[2] = {};
  Lanes low[2] = {};
  Lanes high[2] = {};
  Index i = 0;
  for (; i + 2 * kLanes <= n; i += 2 * kLanes) {
    __builtin_prefetch(ahead + i / 2, 0, 2);
#pragma GCC unroll 2
    for (Index half = 0; half < 2; ++half) {
      const Lanes value = load(x + i + half * kLanes) - shift;
      const Lanes weighted = value * load(weights + i + half * kLanes);
      first[half] += weighted;
      second[half] += weighted * value;
      low[half] = value < low[half] ? value : low[half];
      high[half] = value > high[half] ? value : high[half];
    }
  }
  const Lanes lows = low[0] < low[1] ? low[0] : low[1];
  const Lanes highs = high[0] > high[1] ? high[0] : high[1];
  ColumnSums result{total(first[0] + first[1]), total(second[0] + second[1]), -highest(-lows),
                    highest(highs)};
  for (; i < n; ++i) {
    const double value = x[i] - shift;
    result.first += weights[i] * value;
    result.second += weights[i] * value * value;
    result.low = value < result.low ? value : result.low;
    result.high = value > result.high ? value : result.high;
  }
  return result;
}

UPDASC_TARGET inline double quantize(const double* x, Index n, double center, double scale,
                                     std::uint8_t* out, const double* ahead) {
  // Adding 1.5 * 2^52 rounds to an integer and leaves it in the low bits.
  constexpr double kRounder = 6755399441055744.0 + kByteZero;
  Lanes squares[2] = {};
  Index i = 0;
  for (; i + 2 * kLanes <= n; i += 2 * kLanes) {
    __builtin_prefetch(ahead + i / 2, 0, 2);
#pragma GCC unroll 2
    for (Index half = 0; half < 2; ++half) {
      const Lanes value = (load(x + i + half * kLanes) - center) * scale;
      const Lanes rounded = value + kRounder;
      const Lanes error = value - (rounded - kRounder);
      squares[half] += error * error;
      store_low_bytes(out + i + half * kLanes, rounded);
    }
  }
  double sum = total(squares[0] + squares[1]);
  for (; i < n; ++i) {
    const double value = (x[i] - center) * scale;
    out[i] = static_cast<std::uint8_t>(value + (kByteZero + 0.5));
    const double error = value - (out[i] - kByteZero);
    sum += error * error;
  }
  return sum;
}

template <Index Count>
UPDASC_TARGET inline void byte_cross_tile(const BytePanel& panel, const std::int8_t* limbs,
                                          Index stride, double* out) {
  ByteSum sums[Count][kPanel] = {};
  for (Index i = 0; i < panel.rows; i += kByteLanes) {
#pragma GCC unroll 4
    for (Index c = 0; c < kPanel; ++c) {
      __builtin_prefetch(panel.ahead + kPanel * i + c * kByteLanes, 0, 2);
#pragma GCC unroll 4
      for (Index v = 0; v < Count; ++v) {
        sums[v][c] =
            multiply_add(sums[v][c], load_bytes(panel.values[c] + i), limbs + v * stride + i);
      }
    }
  }
#pragma GCC unroll 4
  for (Index v = 0; v < Count; ++v) {
    add_totals(sums[v][0], sums[v][1], sums[v][2], sums[v][3], out + kBlock * v);
  }
}

UPDASC_TARGET inline void byte_cross(const BytePanel& panel, Strided<const std::int8_t> limbs,
                                     double* out) {
  in_tiles<kTile>(limbs.count, [&](auto count, Index v) {
    byte_cross_tile<count>(panel, limbs.data + v * limbs.stride, limbs.stride, out + kBlock * v);
  });
}

UPDASC_TARGET inline void add_limb(const ByteBlock& columns, const Limb& source,
                                   const double* products, const double* before, double* values,
                                   double* errors) {
  const Limb limb = source;
  for (Index c = 0; c < kBlock; c += kLanes) {
    const Lanes centred = load(products + c) - load(&columns.zero[c]) * limb.sum;
    store(values + c, load(before + c) + limb.step * load(&columns.step[c]) * centred);
    store(errors + c,
          load(&columns.error[c]) * limb.norm + load(&columns.deviation[c]) * limb.missed);
  }
}

UPDASC_TARGET inline double score_block(const double* values, const double* errors,
                                        const BlockRow& shifts, double shift,
                                        const BlockRow& scales, const BlockRow& factors,
                                        BlockRow& scores) {
  Lanes largest{};
  for (Index c = 0; c < kBlock; c += kLanes) {
    const Lanes value = load(values + c) + load(&shifts[c]) * shift;
    const Lanes size = value > -value ? value : -value;
    const Lanes score = (size + load(errors + c)) * load(&scales[c]) * load(&factors[c]);
    store(&scores[c], score);
    largest = score > largest ? score : largest;
  }
  return highest(largest);
}

#include "kernels/code_loops.h"

constexpr Kernels make_kernels(const char* name, double limb_max) {
  return {name,        limb_max,     dot,          rotate,         cross,        group_cross,
          combine,     sparse_cross, sums,         quantize,       byte_cross,   add_limb,
          score_block, code_cross,   unpack_bytes, unpack_doubles, pack_dosages, count_codes};
}
