#pragma once

#include "objective/family.h"

namespace updasc {

// loss = sum w (log(sum_k exp(eta_k)) - sum_k y_k eta_k + sum_k y_k log y_k), where a row's y are
// its shares of the classes. Its Hessian is w (diag(p) - p p').
class Multinomial final : public Family {
 public:
  using Family::Family;

  Evaluation evaluate(const Vector& eta) const override {
    const Response& data = response();
    const Index rows = eta.size() / data.responses;
    const Vector link = eta + data.offset;
    Evaluation at;
    at.risk.resize(link.size());
    CompensatedSum loss;
    for (Index row = 0; row < rows; ++row) {
      Index likeliest = row;
      for (Index i = row; i < link.size(); i += rows) {
        if (link[i] > link[likeliest]) likeliest = i;
      }
      // Odds against the likeliest class neither overflow nor cancel.
      double others = 0;
      double deviance = 0;
      for (Index i = row; i < link.size(); i += rows) {
        const double margin = link[i] - link[likeliest];
        at.risk[i] = i == likeliest ? 1 : std::exp(margin);
        if (i != likeliest) others += at.risk[i];
        const double y = data.y[i];
        if (y > 0) deviance += y * ((y < 1 ? std::log(y) : 0) - margin);
      }
      for (Index i = row; i < link.size(); i += rows) at.risk[i] /= 1 + others;
      loss.add(data.weights[row] * (deviance + std::log1p(others)));
    }
    at.loss = loss.value();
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
};

}  // namespace updasc
