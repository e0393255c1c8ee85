// The loops that make the 8-bit copy and scan it. Part of loops.h.

UPDASC_TARGET inline ColumnSums sums(const double* x, const double* weights, const double* residual, Index n, double shift,
                                     const double* ahead) {
  Lanes first[2] = {};
  Lanes second[2] = {};
  Lanes product[2] = {};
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
      product[half] += value * load(residual + i + half * kLanes);
      low[half] = value < low[half] ? value : low[half];
      high[half] = value > high[half] ? value : high[half];
    }
  }
  const Lanes lows = low[0] < low[1] ? low[0] : low[1];
  const Lanes highs = high[0] > high[1] ? high[0] : high[1];
  ColumnSums result{total(first[0] + first[1]), total(second[0] + second[1]), total(product[0] + product[1]), -highest(-lows),
                    highest(highs)};
  for (; i < n; ++i) {
    const double value = x[i] - shift;
    result.first += weights[i] * value;
    result.second += weights[i] * value * value;
    result.product += residual[i] * value;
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

UPDASC_TARGET inline void add_limb(ByteBlock columns, Limb limb, const double* products, const double* before, double* values,
                                   double* errors) {
  for (Index c = 0; c < kBlock; c += kLanes) {
    const Lanes centred = load(products + c) - load(&columns.zero[c]) * limb.sum;
    store(values + c, load(before + c) + limb.step * load(&columns.step[c]) * centred);
    store(errors + c,
          load(&columns.error[c]) * limb.norm + load(&columns.deviation[c]) * limb.missed);
  }
}

UPDASC_TARGET inline double bound_block(const double* values, const double* errors,
                                        const double* shifts, double shift, const double* scales,
                                        double* bounds) {
  Lanes largest{};
  for (Index c = 0; c < kBlock; c += kLanes) {
    const Lanes value = load(values + c) + load(shifts + c) * shift;
    const Lanes size = value > -value ? value : -value;
    const Lanes bound = (size + load(errors + c)) * load(scales + c);
    store(bounds + c, bound);
    largest = bound > largest ? bound : largest;
  }
  return highest(largest);
}

UPDASC_TARGET inline void score_block(RowSum sum, const double* factors, double* scores) {
  for (Index c = 0; c < kBlock; c += kLanes) {
    const Lanes bound =
        sum.first_share * load(sum.first + c) + sum.second_share * load(sum.second + c);
    store(scores + c, (bound + sum.constant) * load(factors + c));
  }
}

UPDASC_TARGET inline std::uint64_t lanes_above(const double* values, double floor) {
  using Bits = std::uint64_t __attribute__((vector_size(sizeof(Lanes))));
  Bits bits{};
  for (Index c = kBlock - kLanes; c >= 0; c -= kLanes) {
    bits <<= kLanes;
    bits = load(values + c) > floor ? bits + 1 : bits;
  }
  std::uint64_t mask = 0;
#pragma GCC unroll 8
  for (Index lane = 0; lane < kLanes; ++lane) mask |= bits[lane] << lane;
  return mask;
}
