#pragma once

#include "objective/loss_bounds.h"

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

  std::unique_ptr<LossBounds> bounds(const Vector& /*eta*/, const Evaluation& at) const override {
    return std::make_unique<LossBounds>(
        at.curvature, response().y - at.residual.cwiseQuotient(response().weights));
  }
};

}  // namespace updasc
