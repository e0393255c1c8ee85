#pragma once

#include "kernels/runtime.h"
#include "linalg/curvature.h"
#include "linalg/square.h"

namespace updasc {

// The Cholesky factor of G plus a Curvature, on some rows and columns of G, its members. It is kept
// up to date as they come and go.
class Cholesky {
 public:
  static constexpr Index kNone = -1;

  Cholesky(const Square& gram, const Runtime& runtime) : gram_(gram), runtime_(runtime) {}

  const Indices& members() const { return members_; }
  double added(Index position) const { return added_[position]; }

  // Makes `slots` the members. A member stays as it is while what is added to it is within `slack`
  // times its diagonal of the one asked for, but never if it is radial. Returns the first slot that
  // would make the matrix singular or indefinite, or kNone if all are in.
  Index match(const Indices& slots, const Curvature& added, double slack);
  // Solves for a right-hand side in the order of members().
  Vector solve(const Vector& right) const;

  void clear() { truncate(0); }
  // For when G keeps only the rows and columns `kept`.
  void renumber(const Indices& kept);

 private:
  Index size() const { return length(members_); }
  void truncate(Index count);
  void remove(const Indices& positions);
  void remove(Index position);
  Index append(const Index* slots, Index count, const Curvature& added);
  Panel panel_below(Index first) const;
  void forward(Matrix& sides) const;

  const Square& gram_;
  const Runtime& runtime_;
  Indices members_;
  std::vector<double> added_;  // to the diagonal
  std::vector<std::uint8_t> is_radial_;
  std::vector<double> inverse_pivots_;
  Square lower_;
};

}  // namespace updasc
