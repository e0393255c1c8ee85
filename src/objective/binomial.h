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
    for (Index i = 0; i < eta.size(); ++i) {
      // Written in the margin, so that neither tail overflows or cancels.
      const double sign = 2 * data.y[i] - 1;
      const double margin = sign * (eta[i] + data.offset[i]);
      const double odds = std::exp(-std::abs(margin));
      const double likelier = 1 / (1 + odds);
      at.loss += data.weights[i] * (std::max(-margin, 0.0) - std::log(likelier));
      at.residual[i] = data.weights[i] * sign * (margin > 0 ? odds : 1) * likelier;
      at.curvature[i] = data.weights[i] * odds * likelier * likelier;
    }
    return at;
  }
};

}  // namespace updasc
