// Exponentials and logarithms to within a few roundings. Part of loops.h.

using LaneBits = std::uint64_t __attribute__((vector_size(sizeof(Lanes))));

// Adding this rounds to an integer, and leaves that in the lowest bits.
inline constexpr double kRounder = 0x1.8p52;
// log 2, as a part that a small integer multiplies exactly, and the rest.
inline constexpr double kLog2High = 0x1.62e42fp-1;
inline constexpr double kLog2Low = 0x1.df473de6af279p-26;

// The first `count` lanes, with 1 in the others.
UPDASC_TARGET inline Lanes load_some(const double* from, Index count) {
  if (count >= kLanes) return load(from);
  Lanes lanes = Lanes{} + 1;
  for (Index lane = 0; lane < count; ++lane) lanes[lane] = from[lane];
  return lanes;
}

UPDASC_TARGET inline void store_some(double* to, Index count, Lanes lanes) {
  if (count >= kLanes) return store(to, lanes);
  for (Index lane = 0; lane < count; ++lane) to[lane] = lanes[lane];
}

// exp(x) = 2^k exp(r) with |r| <= log(2) / 2, where 14 terms of Taylor's series leave 4e-18.
UPDASC_TARGET inline Lanes exp_of(Lanes x) {
  const Lanes rounded = x * 0x1.71547652b82fep0 + kRounder;
  const Lanes k = rounded - kRounder;
  const Lanes r = x - k * kLog2High - k * kLog2Low;
  double coefficient = 1 / 6227020800.0;  // 1 / 13!
  Lanes series = Lanes{} + coefficient;
#pragma GCC unroll 13
  for (int power = 13; power > 0; --power) series = series * r + (coefficient *= power);
  const Lanes found =
      series * reinterpret_cast<Lanes>((reinterpret_cast<LaneBits>(rounded) + 1023) << 52);
  return x < -708 ? Lanes{} : x > 709 ? Lanes{} + __builtin_inf() : found;
}

// log((1 + s) / (1 - s)) = 2 (s + s^3 / 3 + ...), for |s| <= 0.18.
UPDASC_TARGET inline Lanes log_of_ratio(Lanes s) {
  Lanes series{};
#pragma GCC unroll 11
  for (int power = 21; power > 0; power -= 2) series = series * (s * s) + 2.0 / power;
  return series * s;
}

// For x in [0, 1]. Above sqrt(2) - 1, it is log(2) + log((1 + x) / 2).
UPDASC_TARGET inline Lanes log1p_of(Lanes x) {
  const Lanes halved = x > 0.414 ? Lanes{} + 1 : Lanes{};
  return log_of_ratio((x - halved) / (x + 2 + halved)) + halved * (kLog2High + kLog2Low);
}

UPDASC_TARGET inline void exponentiate(double* x, Index n) {
  for (Index i = 0; i < n; i += kLanes) store_some(x + i, n - i, exp_of(load_some(x + i, n - i)));
}

// Written in the margin (2 y - 1) eta, so that neither tail overflows or cancels.
UPDASC_TARGET inline double logistic(const LogisticRows& rows, Index n) {
  Lanes losses{};
  for (Index i = 0; i < n; i += kLanes) {
    const Lanes weights = load_some(rows.weights + i, n - i);
    const Lanes signs = 2 * load_some(rows.y + i, n - i) - 1;
    const Lanes margins =
        signs * (load_some(rows.eta + i, n - i) + load_some(rows.offset + i, n - i));
    const Lanes odds = exp_of(margins > 0 ? -margins : margins);
    const Lanes likelier = 1 / (1 + odds);
    const Lanes weighted = weights * likelier;
    store_some(rows.residual + i, n - i, signs * (margins > 0 ? odds * weighted : weighted));
    store_some(rows.curvature + i, n - i, odds * likelier * weighted);
    Lanes own = weights * (log1p_of(odds) - (margins > 0 ? Lanes{} : margins));
    for (Index lane = n - i; lane < kLanes; ++lane) own[lane] = 0;
    losses += own;
  }
  return total(losses);
}
