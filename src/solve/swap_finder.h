#pragma once

#include <optional>
#include <set>

#include "objective/gram_model.h"
#include "solve/conditions.h"

namespace updasc {

// Sets one coefficient to zero and gives an unselected column its best value.
struct Swap {
  Index out = -1;
  Index in = -1;
  double gain = 0;
  std::vector<std::pair<Index, double>> changes;  // slots and their new coefficients
};

using ColumnPairs = std::set<std::pair<Index, Index>>;

// Looks for swaps within the working set, on the quadratic model at a solution.
class SwapFinder {
 public:
  SwapFinder(const GramModel& model, Conditions conditions)
      : model_(model), conditions_(std::move(conditions)) {}

  Indices removable() const;
  double removal_cost(Index slot) const { return removal_cost(slot, model_.gram(slot, slot)); }
  // The best swap that gains more than `least_gain`, if there is one.
  std::optional<Swap> find(double least_gain, const ColumnPairs& refused) const;

 private:
  class Best;

  const Term& term(Index slot) const { return conditions_[slot].term; }
  double removal_cost(Index slot, double curvature) const;
  double tangent_error(const Indices& slots, const Vector& steps) const;
  bool are_within_limits(const Indices& slots, const Vector& steps) const;
  void search_alone(const Indices& zeros, Best& best) const;
  void search_refitted(const Indices& zeros, Best& best) const;

  const GramModel& model_;
  Conditions conditions_;
};

}  // namespace updasc
