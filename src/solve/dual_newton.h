#pragma once

#include "solve/subspace_search.h"

namespace updasc {

// Newton's step on the support of an elastic net that has more variables than rows. With
// Z = sqrt(W) Psi_A and D the ridge on A, Woodbury's identity gives
//   (Z'Z + D)^-1 = D^-1 - D^-1 Z' (I + Z D^-1 Z')^-1 Z D^-1,
// whose matrix has a row and a column for each row of the data.
class DualNewton {
 public:
  static bool suits(const Problem& problem);

  explicit DualNewton(BlockModel& model) : model_(model) {}
  // It is a direction to search along, since it knows no corners.
  Step step(const Conditions& conditions);

 private:
  // D / ridge. Unpenalized columns get a trace, which only shortens their steps a little.
  double factor(Index column) const { return std::max(model_.problem().factor(column), 1e-7); }
  void factorize(const Indices& columns, double ridge);

  BlockModel& model_;
  Indices members_;  // the columns in `outer_`, in order
  Matrix outer_;     // the lower triangle of Psi_A (D / ridge)^-1 Psi_A'
  Vector roots_;     // sqrt(W / ridge), as the factor has it
  Eigen::LLT<Matrix> factor_;
};

}  // namespace updasc
