#pragma once

#include "objective/family.h"

namespace updasc {

// loss = sum w (log(1 + exp(eta)) - y eta), y being 0 or 1
class Binomial final : public Family {
 public:
  using Family::Family;

  Evaluation evaluate(const Vector& eta) const override {
    const Response& data = response();
    Evaluation at;
    at.residual.resize(eta.size());
    at.curvature.resize(eta.size());
    at.loss = sum_in_stretches(eta.size(), [&](Index i, Index count) {
      return data.kernels->logistic({&eta[i], &data.offset[i], &data.y[i], &data.weights[i],
                                     &at.residual[i], &at.curvature[i]},
                                    count);
    });
    return at;
  }

  // With q the probability of the wrong class and t the fall of the margin, a row adds
  // w (log(1 + q (exp(t) - 1)) - q t). Beyond the cap it only grows, or loses digits.
  double least_excess(const Evaluation& at, const Indices& rows,
                      const Vector& changes) const override {
    constexpr double kCap = 15;
    const Response& data = response();
    double sum = 0;
    for (Index k = 0; k < length(rows); ++k) {
      const Index i = rows[k];
      const double q = std::abs(at.residual[i]) / data.weights[i];
      const double t = std::clamp((1 - 2 * data.y[i]) * changes[k], -kCap, 40 * kCap);
      sum += data.weights[i] * (std::log1p(q * std::expm1(t)) - q * t);
    }
    return sum;
  }
};

}  // namespace updasc
