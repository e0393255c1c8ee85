// The loops that make the 8-bit copy and scan it. Part of loops.h.

// Returns the rounding errors.
UPDASC_TARGET inline Lanes round_lanes(const Rounding& job, Index i) {
  // Adding 1.5 * 2^52 rounds to an integer and leaves it in the low bits.
  constexpr double kRounder = 6755399441055744.0 + kByteZero;
  const Lanes value = (load(job.x + i) - job.center) * job.scale;
  const Lanes rounded = value + kRounder;
  store_low_bytes(job.out + i, rounded);
  return value - (rounded - kRounder);
}

UPDASC_TARGET inline ColumnSums sum_and_round(Summing summing, Rounding rounding, Index n) {
  const auto [x, shift, weights] = summing;
  Lanes first{};
  Lanes second{};
  Lanes low{};
  Lanes high{};
  Lanes squares{};
  Index i = 0;
  for (; i + kLanes <= n; i += kLanes) {
    prefetch_stream(x, i);
    const Lanes value = load(x + i) - shift;
    const Lanes weighted = weights == nullptr ? value : value * load(weights + i);
    first += weighted;
    second += weighted * value;
    low = value < low ? value : low;
    high = value > high ? value : high;
    if (rounding.out == nullptr) continue;
    const Lanes error = round_lanes(rounding, i);
    squares += error * error;
  }
  ColumnSums sums{total(first), total(second), -highest(-low), highest(high), total(squares)};
  for (; i < n; ++i) {
    const double value = x[i] - shift;
    const double weighted = weights == nullptr ? value : value * weights[i];
    sums.first += weighted;
    sums.second += weighted * value;
    sums.low = value < sums.low ? value : sums.low;
    sums.high = value > sums.high ? value : sums.high;
    if (rounding.out == nullptr) continue;
    const double level = (rounding.x[i] - rounding.center) * rounding.scale;
    rounding.out[i] = static_cast<std::uint8_t>(level + (kByteZero + 0.5));
    const double error = level - (rounding.out[i] - kByteZero);
    sums.rounding += error * error;
  }
  return sums;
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

UPDASC_TARGET inline void add_limb(ByteBlock columns, Limb limb, const double* products,
                                   const double* before, double* values, double* errors) {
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
