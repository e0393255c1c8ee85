#pragma once

#include "linalg/curvature.h"
#include "objective/quadratic_model.h"
#include "penalty/group.h"
#include "screen/ranking.h"

namespace updasc {

// What to solve for.
struct Target {
  double lambda = 0;
  Scope scope = Scope::kAll;
  double tolerance = 0;  // of the dual of a column of norm 1, if more than `thresh` allows
  Index most_iterations = std::numeric_limits<Index>::max();  // if fewer than `maxit`
};

// What the group of coefficients from one slot on is held to. Most groups are one coefficient.
struct Condition {
  Term term;
  double entry = 0;  // T*: a zero group stays while |d| is at most this
  double tolerance = 0;
  Index width = 1;
  bool fixed = false;
};

// The outcome of thresholding every coefficient.
struct Thresholded {
  // S(x + d), which is not zero on the active set A = {i : |x_i + d_i| > T*}. A group that is
  // within its tolerance stays where it is.
  Vector to;
  Candidates violators;  // the other groups, with what their moves gain
  double violation = 0;  // the largest distance from optimality, in tolerances

  bool is_optimal() const { return violation <= 1; }
};

// The penalties to second order around some coefficients. They are smooth at the `free` slots:
// those that are not fixed, at a limit or in a zero group. The vectors are 0 at the others.
struct Expansion {
  Indices free;
  Vector slopes;
  Curvature curvature;
};

// The optimality conditions at one lambda. By Lemma 3.4, x is a coordinate-wise minimizer if and
// only if it is a fixed point, x = S(x + d).
struct Conditions {
  // `noise` is the rounding error of the dual of a column of norm 1.
  static Conditions at(const QuadraticModel& model, const Target& target, Moves moves,
                       double noise);

  // Only that of a group's first slot counts.
  const Condition& operator[](Index slot) const { return each[slot]; }
  // As group_move(), for the group from `slot` on. It leaves `to` alone if there is no violation.
  Move best_move(const QuadraticModel& model, Index slot, double* to) const;
  Thresholded threshold(const QuadraticModel& model) const;
  // The sum of the penalties.
  double penalty(const Vector& betas) const;
  // With `bends` false, each penalty is replaced by its tangent in the norm, which is convex.
  Expansion expand(const Vector& betas, bool bends = true) const;
  // Stops the way from `betas` to `to` at the limits, and at zero where a group would turn round.
  void stop_at_corners(const Vector& betas, Vector& to) const;
  void clamp(Vector& betas) const;

  std::vector<Condition> each;
  double lambda = 0;
  Scope scope = Scope::kAll;
  Moves moves = Moves::kThresholding;
  bool is_rough = false;  // the tolerance is the target's, and promises nothing
  bool has_groups = false;
};

inline double summation_error(Index terms, double sum) {
  return (8 + std::sqrt(static_cast<double>(terms))) * kEpsilon * sum;
}

}  // namespace updasc
