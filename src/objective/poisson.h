#pragma once

#include "objective/loss_bounds.h"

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
    at.curvature = exp(eta + data.offset).cwiseProduct(data.weights);
    const auto counts = data.weights.cwiseProduct(data.y);
    at.residual = counts - at.curvature;
    at.loss =
        precise_sum((counts.cwiseProduct(log_y_ - (eta + data.offset)) - at.residual).array());
    return at;
  }

  std::unique_ptr<LossBounds> bounds(const Vector& eta, const Evaluation& at) const override {
    return std::make_unique<LossBounds>(at.curvature, Vector::Zero(eta.size()));
  }

 private:
  Vector log_y_;
};

}  // namespace updasc
