#pragma once

#include "objective/family.h"

namespace updasc {

// loss = sum w (y log(y / mu) - y + mu), mu = exp(eta)
class Poisson final : public Family {
 public:
  explicit Poisson(Response response)
      : Family(std::move(response)),
        log_y_(this->response().y.unaryExpr([](double y) { return y > 0 ? std::log(y) : 0; })) {}

  Evaluation evaluate(const Vector& eta) const override {
    const Response& data = response();
    Evaluation at;
    at.residual.resize(eta.size());
    at.curvature.resize(eta.size());
    CompensatedSum loss;
    for (Index i = 0; i < eta.size(); ++i) {
      const double link = eta[i] + data.offset[i];
      const double mean = std::exp(link);
      at.residual[i] = data.weights[i] * (data.y[i] - mean);
      at.curvature[i] = data.weights[i] * mean;
      loss.add(data.weights[i] * data.y[i] * (log_y_[i] - link) - at.residual[i]);
    }
    at.loss = loss.value();
    return at;
  }

 private:
  Vector log_y_;
};

}  // namespace updasc
