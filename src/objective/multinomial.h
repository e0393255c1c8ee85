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

  void apply_hessian(const Evaluation& at, Eigen::Ref<Matrix> vectors) const override {
    const Index classes = response().responses;
    const Index rows = vectors.rows() / classes;
    const Eigen::Map<const Matrix> probabilities(at.risk.data(), rows, classes);
    for (Index v = 0; v < vectors.cols(); ++v) {
      Eigen::Map<Matrix> by_class(vectors.col(v).data(), rows, classes);
      const Vector means = by_class.cwiseProduct(probabilities).rowwise().sum();
      by_class.colwise() -= means;
      vectors.col(v).array() *= response().weights.array() * at.risk.array();
    }
  }
};

}  // namespace updasc
