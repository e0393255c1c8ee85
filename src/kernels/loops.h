// The loops that all instruction sets share. A source file includes this inside an unnamed
// namespace, after it has defined
//   UPDASC_TARGET             the attribute that every function carries
//   Lanes, kTile              a vector of doubles; how many vectors fit beside a panel in registers
//   store_low_bytes()         the lowest byte of each lane
//   widen_bytes()             a byte for each lane, as doubles
//   Bytes, ByteSum, multiply_add(), add_totals()     the pieces of an 8-bit dot product
//   Lookup, make_lookup(), look_up()     2-bit codes as bytes
//   LaneTable, make_lane_table(), decode()     one of the vectors of doubles that 16 codes make
//   Floats, make_float_table(), decode()       the same in single precision

inline constexpr Index kLanes = sizeof(Lanes) / sizeof(double);
inline constexpr Index kFloatLanes = sizeof(Floats) / sizeof(float);
inline constexpr Index kByteLanes = sizeof(Bytes);

UPDASC_TARGET inline Lanes load(const double* from) {
  Lanes lanes;
  std::memcpy(&lanes, from, sizeof lanes);
  return lanes;
}

UPDASC_TARGET inline void store(double* to, Lanes lanes) { std::memcpy(to, &lanes, sizeof lanes); }

UPDASC_TARGET inline Floats load(const float* from) {
  Floats lanes;
  std::memcpy(&lanes, from, sizeof lanes);
  return lanes;
}

UPDASC_TARGET inline void store(float* to, Floats lanes) { std::memcpy(to, &lanes, sizeof lanes); }

UPDASC_TARGET inline Bytes load_bytes(const std::uint8_t* from) {
  Bytes bytes;
  std::memcpy(&bytes, from, sizeof bytes);
  return bytes;
}

template <typename Items>
UPDASC_TARGET inline double total(Items lanes) {
  auto even = lanes[0];
  auto odd = lanes[1];
#pragma GCC unroll 8
  for (Index lane = 2; lane < Index{sizeof lanes} / Index{sizeof even}; lane += 2) {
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

// For a loop that reads on through memory, at x[i]. A touch much further on, once a page, has the
// address translated by the time that it is needed.
// GCC drops calls to a function that only prefetches, unless it must inline it.
UPDASC_TARGET __attribute__((always_inline)) inline void prefetch_stream(const double* x, Index i) {
  constexpr Index kPage = 512;
  __builtin_prefetch(x + i + 2 * kPage, 0, 2);
  if (i % kPage == 0) __builtin_prefetch(x + i + 8 * kPage, 0, 2);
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

UPDASC_TARGET inline double subtract_product(const double* x, const double* y, const double* z,
                                             Index n, double* out) {
  Lanes sums{};
  Index i = 0;
  for (; i + kLanes <= n; i += kLanes) {
    const Lanes left = load(x + i) - load(y + i) * load(z + i);
    store(out + i, left);
    sums += left;
  }
  double sum = total(sums);
  for (; i < n; ++i) sum += out[i] = x[i] - y[i] * z[i];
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
                                     double* out, std::array<const double*, 2> ahead) {
  Lanes sums[Count][kPanel] = {};
  const Index whole = panel.rows / kLanes * kLanes;
  for (Index i = 0; i < whole; i += kLanes) {
    if (Count > 1 && i % 8 == 0) {
      __builtin_prefetch(ahead[0] + i, 0, 2);
      __builtin_prefetch(ahead[1] + i, 0, 2);
    }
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
    // Only the first tile would wait for memory, so each fetches its share of the next panel.
    const Index turn = 2 * (v / kTile);
    const auto& next = turn < kPanel && panel.ahead[0] != nullptr ? panel.ahead : panel.values;
    cross_tile<count>(panel, vectors.data + v * vectors.stride, vectors.stride, out + kBlock * v,
                      {next[turn % kPanel], next[turn % kPanel + 1]});
  });
}

UPDASC_TARGET inline void powers(const Panel& panel, const double* weights, double* out) {
  Lanes squares[kPanel] = {};
  Lanes cubes[kPanel] = {};
  Index i = 0;
  for (; i + kLanes <= panel.rows; i += kLanes) {
#pragma GCC unroll 4
    for (Index c = 0; c < kPanel; ++c) {
      const Lanes column = load(panel.values[c] + i) - panel.centers[c];
      const Lanes square = column * column * load(weights + i);
      squares[c] += square;
      cubes[c] += square * (column > -column ? column : -column);
    }
  }
  for (Index c = 0; c < kPanel; ++c) {
    out[2 * c] += total(squares[c]);
    out[2 * c + 1] += total(cubes[c]);
    for (Index row = i; row < panel.rows; ++row) {
      const double size = __builtin_fabs(panel.values[c][row] - panel.centers[c]);
      out[2 * c] += weights[row] * size * size;
      out[2 * c + 1] += weights[row] * size * size * size;
    }
  }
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

#include "kernels/byte_loops.h"
#include "kernels/code_loops.h"
#include "kernels/dosage_loops.h"
#include "kernels/exp_loops.h"
#include "kernels/float_loops.h"
#include "kernels/group_loops.h"
#include "kernels/table_loops.h"

constexpr Kernels make_kernels(const char* name, double limb_max) {
  return {name,
          limb_max,
          dot,
          subtract_product,
          exponentiate,
          logistic,
          rotate,
          cross,
          powers,
          fill_group,
          group_cross,
          combine,
          sparse_cross,
          solve_group,
          sum_and_round,
          byte_cross,
          add_limb,
          bound_block,
          score_block,
          lanes_above,
          code_cross,
          unpack_bytes,
          unpack_doubles,
          pack_counts,
          count_codes,
          code_dot<double>,
          code_combine<double>,
          code_dot<float>,
          code_combine<float>,
          unpack_group,
          unpack_dosages,
          fill_dosages,
          trit_products,
          add_to_tables,
          add_from_tables,
          float_product,
          float_update,
          float_sums};
}
