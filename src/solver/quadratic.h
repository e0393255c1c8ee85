#pragma once

#include <optional>

#include "solver/newton.h"
#include "solver/ranking.h"

namespace updasc {

enum class Moves {
  kThresholding,  // to a coordinate-wise minimizer
  kLocal,         // to a stationary point, for a model that cannot be trusted with jumps
};

// Minimizes the penalized quadratic model over the working set: primal-dual steps while they lower
// the objective, and otherwise coordinate sweeps with Newton steps on the support.
class QuadraticSolver {
 public:
  QuadraticSolver(const Problem& problem, WorkingSet& set)
      : problem_(problem), set_(set), factor_(set) {}

  Cholesky& factor() { return factor_; }
  const Goal& goal(Index slot) const { return goals_[slot]; }

  // Call after any change of lambda, of the set's columns or of its Gram matrix.
  void aim(double lambda, Scope scope, Moves moves, double noise);
  // The largest distance from optimality, in tolerances.
  double assess();
  // Returns the number of iterations, or nothing if they ran out.
  std::optional<Index> solve(Index most_iterations);
  double penalty() const;

  // One step of the paper's Algorithm 1, on the active set of the last assess().
  Indices active_set() const;
  bool printed_step(const Indices& active);

 private:
  bool stays(Index slot) const;
  Move best_move(Index slot) const;
  bool primal_dual_step();
  void polish(Vector right, Vector& solution) const;
  double right_side(Index at, double guess) const;
  void replace_coefficients(const Vector& solution);
  void sweep();

  const Problem& problem_;
  WorkingSet& set_;
  Cholesky factor_;
  Moves moves_ = Moves::kThresholding;
  bool all_free_ = true;
  std::vector<Goal> goals_;
  std::vector<Move> proposals_;
  // On collinear columns the primal-dual step fails time after time, so it is tried ever less.
  Index pause_ = 0;
  Index next_pause_ = 0;
};

}  // namespace updasc
