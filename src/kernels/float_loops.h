// The loops of sweeps over single columns in single precision. Part of loops.h.

UPDASC_TARGET inline double float_product(const float* x, const float* y, Index n) {
  constexpr Index kChains = 4;
  Floats sums[kChains] = {};
  Index i = 0;
  for (; i + kChains * kFloatLanes <= n; i += kChains * kFloatLanes) {
#pragma GCC unroll 4
    for (Index c = 0; c < kChains; ++c) {
      sums[c] += load(x + i + c * kFloatLanes) * load(y + i + c * kFloatLanes);
    }
  }
  for (; i + kFloatLanes <= n; i += kFloatLanes) sums[0] += load(x + i) * load(y + i);
  double sum = total(sums[0] + sums[1] + (sums[2] + sums[3]));
  for (; i < n; ++i) sum += x[i] * y[i];
  return sum;
}

UPDASC_TARGET inline void float_update(float step, const float* x, const float* weights, float* y,
                                       Index n) {
  Index i = 0;
#pragma GCC unroll 2
  for (; i + kFloatLanes <= n; i += kFloatLanes) {
    store(y + i, load(y + i) + step * load(x + i) * load(weights + i));
  }
  for (; i < n; ++i) y[i] += step * x[i] * weights[i];
}

UPDASC_TARGET inline std::array<double, 2> float_sums(const float* x, const float* weights,
                                                      Index n) {
  Floats first[2] = {};
  Floats second[2] = {};
  Index i = 0;
  for (; i + 2 * kFloatLanes <= n; i += 2 * kFloatLanes) {
#pragma GCC unroll 2
    for (Index c = 0; c < 2; ++c) {
      const Floats values = load(x + i + c * kFloatLanes);
      const Floats weighted = values * load(weights + i + c * kFloatLanes);
      first[c] += weighted;
      second[c] += weighted * values;
    }
  }
  std::array<double, 2> sums{total(first[0] + first[1]), total(second[0] + second[1])};
  for (; i < n; ++i) {
    sums[0] += weights[i] * x[i];
    sums[1] += weights[i] * x[i] * x[i];
  }
  return sums;
}
