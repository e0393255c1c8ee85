#pragma once

#include "solver/quadratic.h"

namespace updasc {

// Solves one lambda on the working set, from its current coefficients. A quadratic loss is its own
// model; any other gets proximal Newton steps, each of which must lower the true objective.
class PointSolver {
 public:
  PointSolver(const Problem& problem, WorkingSet& set);

  QuadraticSolver& quadratic() { return quadratic_; }

  // The loss at the last solution, if it is not quadratic.
  const Evaluation& evaluation() const { return current_; }

  Point solve(double lambda, Scope scope = Scope::kAll);
  // Sets the goals for `lambda`, and describes the current coefficients.
  void aim(double lambda, Scope scope = Scope::kAll);
  Point describe(double lambda, Outcome outcome, Index iterations) const;
  // Makes the model of the last solution couple `slots`.
  void link(const Indices& slots);

 private:
  void renew_model();
  Outcome proximal_newton(double lambda, Scope scope, Index& iterations);
  std::optional<Outcome> step(bool may_diverge);
  bool line_search(const Vector& start, double objective);
  bool jump(bool stationary);
  Vector predictor() const;
  void update_gradient();
  double loss() const;
  double gradient_noise() const;
  double objective_noise() const;

  const Problem& problem_;
  WorkingSet& set_;
  QuadraticSolver quadratic_;
  double magnitude_;
  double null_loss_;
  Vector eta_;
  Evaluation current_;
  Vector gradient_;
  bool model_is_fresh_ = false;
};

}  // namespace updasc
