#pragma once

#include "objective/loss_bounds.h"

namespace updasc {

// loss = sum w (log(sum_k exp(eta_k)) - sum_k y_k eta_k + sum_k y_k log y_k), where a row's y are
// its shares of the classes. Its Hessian is w (diag(p) - p p').
class Multinomial final : public Family {
 public:
  explicit Multinomial(Response response) : Family(std::move(response)) {
    const Response& data = this->response();
    entropy_ =
        -data.weights.dot(data.y.unaryExpr([](double y) { return y > 0 ? y * std::log(y) : 0; }));
  }

  Evaluation evaluate(const Vector& eta) const override {
    const Response& data = response();
    const Index classes = data.responses;
    const Index rows = eta.size() / classes;
    Evaluation at{0, Vector(eta.size()), Vector(eta.size()), Vector(eta.size())};
    // A few rows at a time, which stay in cache between their visits.
    at.loss = sum_in_stretches(
                  rows,
                  [&](Index first, Index count) {
                    const auto own = [&](auto& stacked, Index k) {
                      return stacked.segment(k * rows + first, count).array();
                    };
                    const auto weights = own(data.weights, 0);
                    // Odds against the likeliest class do not overflow.
                    Stretch largest = Stretch::Constant(count, -kInfinity);
                    for (Index k = 0; k < classes; ++k) {
                      largest = largest.max(own(at.risk, k) = own(eta, k) + own(data.offset, k));
                    }
                    Stretch losses = Stretch::Zero(count);
                    Stretch totals = Stretch::Zero(count);
                    for (Index k = 0; k < classes; ++k) {
                      losses -= own(data.y, k) * (own(at.risk, k) -= largest);
                      data.kernels->exponentiate(&at.risk[k * rows + first], count);
                      totals += own(at.risk, k);
                    }
                    losses += totals.unaryExpr([](double total) { return std::log(total); });
                    totals = totals.inverse();
                    for (Index k = 0; k < classes; ++k) {
                      own(at.residual, k) =
                          weights * (own(data.y, k) - (own(at.risk, k) *= totals));
                      own(at.curvature, k) = weights * own(at.risk, k) * (1 - own(at.risk, k));
                    }
                    return (weights * losses).sum();
                  }) -
              entropy_;
    return at;
  }

  bool has_diagonal_hessian() const override { return false; }
  // By Gershgorin's theorem, since each row of the Hessian sums to zero.
  double diagonal_bound() const override { return 2; }

  void apply_hessian(const Evaluation& at, Eigen::Ref<Matrix> vectors) const override {
    const Index classes = response().responses;
    const Index rows = vectors.rows() / classes;
    for (Index v = 0; v < vectors.cols(); ++v) {
      for (Index first = 0; first < rows; first += kStretch) {
        const Index count = std::min(kStretch, rows - first);
        const auto own = [&](auto&& stacked, Index k) {
          return stacked.segment(k * rows + first, count).array();
        };
        auto vector = vectors.col(v);
        Stretch means = own(vector, 0) * own(at.risk, 0);
        for (Index k = 1; k < classes; ++k) means += own(vector, k) * own(at.risk, k);
        for (Index k = 0; k < classes; ++k) {
          own(vector, k) = (own(vector, k) - means) * own(at.risk, k) * own(response().weights, 0);
        }
      }
    }
  }

  // Along one class's coefficient, the loss is logistic: that class against the rest.
  std::unique_ptr<LossBounds> bounds(const Vector& /*eta*/, const Evaluation& at) const override {
    return std::make_unique<LossBounds>(at.curvature, at.risk);
  }

 private:
  using Stretch = Eigen::Array<double, Eigen::Dynamic, 1, 0, kStretch, 1>;

  double entropy_;  // of the shares
};

}  // namespace updasc
