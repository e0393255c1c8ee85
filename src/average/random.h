#pragma once

#include <cmath>
#include <cstdint>

namespace updasc {

// SplitMix64 (Steele, Lea and Flood 2014). Each sweep of each chain has a stream of its own, so a
// chain can go on anywhere from its seed and its count of sweeps. The standard library's
// distributions differ between compilers, and these do not.
class Random {
 public:
  Random(std::uint64_t seed, std::uint64_t stream) : state_(mix(mix(seed) + stream)) {}

  // Strictly between 0 and 1.
  double uniform() {
    state_ += 0x9e3779b97f4a7c15;
    return (static_cast<double>(static_cast<std::int64_t>(mix(state_) >> 12)) + 0.5) * 0x1p-52;
  }

  // Marsaglia's polar method, which gives two at a time.
  double normal() {
    has_spare_ = !has_spare_;
    if (!has_spare_) return spare_;
    for (;;) {
      const double u = 2 * uniform() - 1;
      const double v = 2 * uniform() - 1;
      const double radius = u * u + v * v;
      if (radius >= 1) continue;
      const double factor = std::sqrt(-2 * std::log(radius) / radius);
      spare_ = v * factor;
      return u * factor;
    }
  }

  // Marsaglia and Tsang (2000).
  double gamma(double shape) {
    const double d = (shape < 1 ? shape + 1 : shape) - 1.0 / 3;
    for (;;) {
      const double z = normal();
      const double v = std::pow(1 + z / std::sqrt(9 * d), 3);
      if (v > 0 && std::log(uniform()) < z * z / 2 + d * (1 - v + std::log(v))) {
        return d * v * (shape < 1 ? std::pow(uniform(), 1 / shape) : 1);
      }
    }
  }

  // A position in `odds`, with a probability in proportion to its value.
  template <typename Odds>
  std::uint8_t choice(const Odds& odds) {
    double mass = uniform() * odds.sum();
    std::uint8_t at = 0;
    for (; at + 1 < odds.size() && mass >= odds[at]; ++at) mass -= odds[at];
    return at;
  }

  // Metropolis's rule. It refuses a ratio that is NaN.
  bool accepts(double log_ratio) { return std::log(uniform()) < log_ratio; }

 private:
  static std::uint64_t mix(std::uint64_t bits) {
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
    return bits ^ (bits >> 31);
  }

  std::uint64_t state_;
  double spare_ = 0;
  bool has_spare_ = false;
};

}  // namespace updasc
