#pragma once

#include "objective/quadratic_model.h"
#include "penalty/group.h"

namespace updasc {

// What to solve for.
struct Target {
  double lambda = 0;
  Scope scope = Scope::kAll;
  double tolerance = 0;  // of the dual of a column of norm 1, if more than `thresh` allows
  Index most_iterations = std::numeric_limits<Index>::max();  // if fewer than `maxit`
};

// What one coefficient is held to.
struct Condition {
  Term term;
  double entry = 0;  // T*: a zero coefficient stays while |d| is at most this
  double tolerance = 0;
  bool fixed = false;
  Index width = 1;  // the slots of its group, from this one on
};

// The outcome of thresholding every coefficient: S(x + d).
struct Thresholded {
  std::vector<Move> moves;  // one that is within its tolerance stays where it is
  double violation = 0;     // the largest distance from optimality, in tolerances

  bool is_optimal() const { return violation <= 1; }
  // A = {i : |x_i + d_i| > T*}, which is where S(x + d) is not zero.
  Indices active_set() const;
};

// The optimality conditions at one lambda, one for each slot. By Lemma 3.4, x is a coordinate-wise
// minimizer if and only if it is a fixed point, x = S(x + d).
struct Conditions {
  // `noise` is the rounding error of the dual of a column of norm 1.
  static Conditions at(const QuadraticModel& model, const Target& target, Moves moves,
                       double noise);

  const Condition& operator[](Index slot) const { return each[slot]; }
  // For a coefficient that stands alone.
  Move best_move(const QuadraticModel& model, Index slot) const;
  Thresholded threshold(const QuadraticModel& model) const;
  // The sum of the penalties.
  double penalty(const QuadraticModel& model) const;

  std::vector<Condition> each;
  Scope scope = Scope::kAll;
  Moves moves = Moves::kThresholding;
  bool is_rough = false;  // the tolerance is the target's, and promises nothing
  bool has_groups = false;

 private:
  Thresholded threshold_groups(const QuadraticModel& model) const;
};

inline double summation_error(Index terms, double sum) {
  return (8 + std::sqrt(static_cast<double>(terms))) * kEpsilon * sum;
}

}  // namespace updasc
