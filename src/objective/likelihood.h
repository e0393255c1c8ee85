#pragma once

#include "objective/gram_model.h"

namespace updasc {

// The second-order expansion of a negative log-likelihood: G = Psi' H Psi, with H its Hessian in
// the linear predictor. G is renewed often, so only the rows that are asked for are computed. The
// others have the mean curvature on the diagonal and zeros elsewhere.
class LikelihoodModel final : public GramModel {
 public:
  explicit LikelihoodModel(const Problem& problem)
      : GramModel(problem), point_(problem.family.evaluate(Vector::Zero(problem.x.rows()))) {}

  const Evaluation& expansion_point() const override { return point_; }
  void expand_at(const Evaluation& at) override;
  void recenter(const Indices& slots, const Evaluation& at, const Vector& dual) override;
  void damp(double multiplier) override;

 private:
  void fill_rows(Index first) override;
  void keep_rows(const Indices& kept) override;
  void forget_rows(Index first);
  void compute_rows(const Indices& slots);
  Matrix hessian_rows(Indices columns, Index first);

  Evaluation point_;
  std::vector<std::uint8_t> has_row_;
  Matrix expanded_;  // kept, since fresh pages cost more than filling them
};

}  // namespace updasc
