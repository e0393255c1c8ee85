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
    const Index rows = eta.size() / data.responses;
    const auto of_class = [&](auto& stacked, Index k) { return stacked.segment(k * rows, rows); };
    // Odds against the likeliest class do not overflow.
    Vector margins = eta + data.offset;
    Vector largest = of_class(margins, 0);
    for (Index k = 1; k < data.responses; ++k) largest = largest.cwiseMax(of_class(margins, k));
    for (Index k = 0; k < data.responses; ++k) of_class(margins, k) -= largest;
    Evaluation at;
    at.loss = -precise_sum(data.weights.array() * data.y.array() * margins.array()) - entropy_;
    at.risk = exp(std::move(margins));
    Vector totals = of_class(at.risk, 0);
    for (Index k = 1; k < data.responses; ++k) totals += of_class(at.risk, k);
    at.loss += precise_sum(of_class(data.weights, 0).array() *
                           totals.unaryExpr([](double total) { return std::log(total); }).array());
    totals = totals.cwiseInverse();
    for (Index k = 0; k < data.responses; ++k) of_class(at.risk, k).array() *= totals.array();
    at.residual = data.weights.cwiseProduct(data.y - at.risk);
    at.curvature = data.weights.array() * at.risk.array() * (1 - at.risk.array());
    return at;
  }

  bool has_diagonal_hessian() const override { return false; }
  // By Gershgorin's theorem, since each row of the Hessian sums to zero.
  double diagonal_bound() const override { return 2; }

  void apply_hessian(const Evaluation& at, Eigen::Ref<Matrix> vectors) const override {
    const Index classes = response().responses;
    const Index rows = vectors.rows() / classes;
    // A few rows at a time, which stay in cache between their two visits.
    constexpr Index kStretch = 256;
    for (Index v = 0; v < vectors.cols(); ++v) {
      for (Index first = 0; first < rows; first += kStretch) {
        const Index count = std::min(kStretch, rows - first);
        const auto own = [&](auto&& stacked, Index k) {
          return stacked.segment(k * rows + first, count).array();
        };
        auto vector = vectors.col(v);
        Eigen::Array<double, Eigen::Dynamic, 1, 0, kStretch, 1> means =
            own(vector, 0) * own(at.risk, 0);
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
  double entropy_;  // of the shares
};

}  // namespace updasc
