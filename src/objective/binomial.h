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
    // A logarithm costs more than all the rest, so a run of rows with one weight shares it.
    constexpr Index kLongestRun = 64;
    CompensatedSum loss;
    double product = 1;
    double wrong_side = 0;
    for (Index i = 0; i < eta.size(); ++i) {
      // Written in the margin, so that neither tail overflows or cancels.
      const double sign = 2 * data.y[i] - 1;
      const double margin = sign * (eta[i] + data.offset[i]);
      const double odds = std::exp(-std::abs(margin));
      const double likelier = 1 / (1 + odds);
      wrong_side += std::max(-margin, 0.0);
      product *= likelier;
      if (i + 1 == eta.size() || i % kLongestRun == 0 || data.weights[i + 1] != data.weights[i]) {
        loss.add(data.weights[i] *
                 (std::exchange(wrong_side, 0) - std::log(std::exchange(product, 1))));
      }
      at.residual[i] = data.weights[i] * sign * (margin > 0 ? odds : 1) * likelier;
      at.curvature[i] = data.weights[i] * odds * likelier * likelier;
    }
    at.loss = loss.value();
    return at;
  }
};

}  // namespace updasc
