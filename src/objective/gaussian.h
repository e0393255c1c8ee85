#pragma once

#include "objective/family.h"

namespace updasc {

// loss = sum w (y - eta)^2 / 2
class Gaussian final : public Family {
 public:
  explicit Gaussian(Response response)
      : Family(std::move(response)), target_(this->response().y - this->response().offset) {}

  bool is_quadratic() const override { return true; }

  Evaluation evaluate(const Vector& eta) const override {
    Evaluation at;
    at.curvature = response().weights;
    at.residual = at.curvature.cwiseProduct(target_ - eta);
    at.loss = at.residual.dot(target_ - eta) / 2;
    return at;
  }

  double magnitude() const override {
    return std::sqrt(response().weights.dot(target_.cwiseAbs2()));
  }

 private:
  Vector target_;
};

}  // namespace updasc
