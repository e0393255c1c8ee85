#pragma once

#include "linalg/cholesky.h"
#include "objective/quadratic_model.h"

namespace updasc {

// A model that stores G, and a Cholesky factor of part of it:
//   value = loss at zero + beta' G beta / 2 - linear' beta,   dual = linear - G beta.
class GramModel : public QuadraticModel {
 public:
  // With `copies`, the slots are those of all responses for one variable after another.
  explicit GramModel(const Problem& problem, Index copies = 1)
      : QuadraticModel(problem), gram_(copies), factor_(gram_, runtime()) {}

  double gram(Index row, Index column) const { return gram_.entry(row, column); }
  double curvature(Index first, Index width = 1) const final;
  Index copies() const { return gram_.copies(); }
  Vector& linears() { return linear_; }
  const Vector& linears() const { return linear_; }
  Cholesky& cholesky() { return factor_; }

  void refresh_dual() final;
  // Changes `linear`, so that the dual at the present coefficients is `dual`.
  void set_dual(const Vector& dual);
  // Sets the coefficients of one group, and the dual to match.
  void move(Index first, Index width, const double* to);
  // G times a vector with an entry for each slot. The result has some spare entries.
  Vector gram_times(const Vector& values) const;

 protected:
  Square& gram() { return gram_; }

  // fill_rows() for G = Psi' diag(weights) Psi and linear = Psi' residual.
  void fill_weighted_rows(Index first, const Vector& weights, const Vector& residual);
  void keep_rows(const Indices& kept) override;

 private:
  void add_rows(Index first) final;
  // Fills G and `linear` for the slots from `first` on.
  virtual void fill_rows(Index first) = 0;
  // Adds stored(0), ..., stored(count - 1), each a column of `gram_`, times values(at, copy).
  template <typename Stored, typename Values>
  void add_columns(Index count, const Stored& stored, const Values& values, Vector& sum) const;

  Square gram_;
  Vector linear_;
  Cholesky factor_;
  mutable Vector repeated_;  // room for add_columns(), which is called for each group in each pass
};

}  // namespace updasc
