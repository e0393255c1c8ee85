#pragma once

#include "solve/updas.h"

namespace updasc {

// Algorithm 1 for coefficients that come in groups or have limits. The curvature of a group's
// penalty turns with the group, so no factor can be kept up to date. The safeguard's moves
// therefore come first, and the primal-dual step follows once they have cost as much as it does.
class GroupUpdas final : public ModelSolver {
 public:
  explicit GroupUpdas(GramModel& model) : model_(model) {}

  std::optional<Index> solve(const Conditions& conditions, Index most_iterations) override;

 private:
  Vector largest_curvatures(const Conditions& conditions) const;
  double sweep(const Conditions& conditions, const Vector& curvatures);
  Indices free_slots(const Conditions& conditions) const;
  void primal_dual_step(const Conditions& conditions);
  void line_search(const Conditions& conditions, const Indices& free, Vector step);

  GramModel& model_;
};

}  // namespace updasc
