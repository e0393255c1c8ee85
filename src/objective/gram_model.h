#pragma once

#include "linalg/cholesky.h"
#include "objective/quadratic_model.h"

namespace updasc {

// A model that stores G, and a Cholesky factor of part of it:
//   value = loss at zero + beta' G beta / 2 - linear' beta,   dual = linear - G beta.
class GramModel : public QuadraticModel {
 public:
  explicit GramModel(const Problem& problem) : QuadraticModel(problem), factor_(gram_, runtime()) {}

  double gram(Index row, Index column) const { return gram_(row, column); }
  double diagonal(Index slot) const final { return gram_(slot, slot); }
  double linear(Index slot) const { return linear_[slot]; }
  Cholesky& cholesky() { return factor_; }

  void refresh_dual() final;
  // Changes `linear`, so that the dual at the present coefficients is `dual`.
  void set_dual(const Vector& dual);
  // Sets one coefficient or several, and the dual to match.
  void move(Index slot, double to);
  void move(const Indices& slots, const Eigen::Ref<const Vector>& to);
  // G times the vector that is `values` at `slots`.
  Vector gram_times(const Indices& slots, const Vector& values) const;

 protected:
  Square& gram() { return gram_; }
  std::vector<double>& linears() { return linear_; }
  // fill_rows() for G = Psi' diag(weights) Psi and linear = Psi' residual.
  void fill_weighted_rows(Index first, const Vector& weights, const Vector& residual);
  void keep_rows(const Indices& kept) override;

 private:
  void add_rows(Index first) final;
  // Fills G and `linear` for the slots from `first` on.
  virtual void fill_rows(Index first) = 0;
  void add_gram_times(const Indices& slots, const double* values, Vector& sum) const;
  Vector gram_times_beta() const;

  Square gram_;
  std::vector<double> linear_;
  Cholesky factor_;
  std::vector<double> falls_;  // kept for move(), which is called for each group in each sweep
};

}  // namespace updasc
