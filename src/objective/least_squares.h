#pragma once

#include "objective/gram_model.h"

namespace updasc {

// Least squares is its own quadratic model: G = Psi' Psi and linear = Psi' y.
class LeastSquaresModel final : public GramModel {
 public:
  explicit LeastSquaresModel(const Problem& problem)
      : GramModel(problem), origin_(problem.family.evaluate(Vector::Zero(problem.x.rows()))) {}

  double loss() const override;
  const Evaluation& expansion_point() const override { return origin_; }
  void expect(Index lambdas) override;
  Matrix all_duals(const std::vector<Point>& points) const override;

 private:
  void fill_rows(Index first) override;
  bool knows_all_columns() const { return !position_.empty(); }

  Evaluation origin_;
  // On a tall matrix, G and `linear` for all usable columns, and each column's position in them.
  Quadratic whole_;
  Indices position_;
};

}  // namespace updasc
