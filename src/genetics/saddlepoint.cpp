#include "genetics/saddlepoint.h"

namespace updasc {

namespace {

// A function and its first two derivatives.
struct Derivatives {
  double value = 0;
  double slope = 0;
  double curvature = 0;
};

// The cumulant generating function, K(t) = sum w (log(1 - mu + mu exp(g t)) - mu g t). The rows in
// which g t stays small are pooled, as one centred Poisson variable with their variance and skew.
class Cumulants {
 public:
  Cumulants(const Eigen::Ref<const Vector>& g, const Vector& mu, const Vector& weights, double t) {
    constexpr double kSmall = 0.2;
    double third = 0;
    for (Index i = 0; i < g.size(); ++i) {
      if (std::abs(g[i] * t) > kSmall) {
        rows_.push_back({g[i], mu[i], weights[i]});
        continue;
      }
      const double variance = weights[i] * mu[i] * (1 - mu[i]) * g[i] * g[i];
      variance_ += variance;
      third += variance * (1 - 2 * mu[i]) * g[i];
    }
    jump_ = variance_ > 0 ? third / variance_ : 0;
  }

  Derivatives at(double t) const {
    const double u = jump_ * t;
    const bool is_normal = std::abs(u) < 1e-5;
    Derivatives k{variance_ * t * t * (is_normal ? 0.5 : (std::expm1(u) - u) / (u * u)),
                  variance_ * t * (is_normal ? 1 : std::expm1(u) / u), variance_ * std::exp(u)};
    for (const auto& [g, mu, weight] : rows_) {
      const double odds = mu * std::exp(g * t);
      const double tilted = odds / (1 - mu + odds);
      k.value += weight * (std::log(1 - mu + odds) - mu * g * t);
      k.slope += weight * g * (tilted - mu);
      k.curvature += weight * g * g * tilted * (1 - tilted);
    }
    return k;
  }

 private:
  struct Row {
    double g;
    double mu;
    double weight;
  };

  std::vector<Row> rows_;
  double variance_ = 0;
  double jump_ = 0;
};

// Barndorff-Nielsen's deviate is r + log(v / r) / r, with r = sqrt(2 (t s - K)) and v = |t|
// sqrt(K''), where t solves K'(t) = s. That is by Newton's method from `t`, within a bracket.
double deviate(const Cumulants& cumulants, double s, double t) {
  constexpr int kMostSteps = 60;
  double near = 0;
  double far = std::copysign(kInfinity, s);
  for (int step = 0; step < kMostSteps; ++step) {
    const Derivatives k = cumulants.at(t);
    if (std::abs(k.slope - s) <= 1e-8 * std::abs(s)) {
      const double r = std::sqrt(2 * (t * s - k.value));
      const double found = r + std::log(std::abs(t) * std::sqrt(k.curvature) / r) / r;
      if (std::isnan(found)) break;
      return found;
    }
    (k.slope / s < 1 ? near : far) = t;
    const double newton = t + (s - k.slope) / k.curvature;
    const double limit = std::isinf(far) ? 4 * t : far;
    t = (newton - near) * (limit - newton) > 0 ? newton : (near + limit) / 2;
  }
  return kInfinity;
}

}  // namespace

std::array<double, 2> saddlepoint_deviates(const Eigen::Ref<const Vector>& g, const Vector& mu,
                                           const Vector& weights, double z) {
  const double deviation =
      std::sqrt((weights.array() * mu.array() * (1 - mu.array()) * g.array().square()).sum());
  const double s = std::abs(z) * deviation;
  const double t = std::abs(z) / deviation;
  const Cumulants cumulants(g, mu, weights, t);
  return {deviate(cumulants, s, t), deviate(cumulants, -s, -t)};
}

}  // namespace updasc
