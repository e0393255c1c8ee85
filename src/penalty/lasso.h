#pragma once

#include "penalty/penalty.h"

namespace updasc {

// rho(t) = lambda t
class Lasso final : public Penalty {
 public:
  bool is_convex() const override { return true; }
  double value(double t, double lambda) const override { return lambda * t; }
  double slope(double /*t*/, double lambda) const override { return lambda; }
  double threshold(double v, double lambda, double a) const override {
    return std::max(v - lambda / a, 0.0);
  }
  double entry(double lambda, double /*a*/) const override { return lambda; }
};

}  // namespace updasc
