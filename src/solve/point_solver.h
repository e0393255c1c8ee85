#pragma once

#include "solve/updas.h"

namespace updasc {

// Solves one lambda on the working set, from its present coefficients. As it stands this is for
// least squares, which is its own quadratic model; ProximalNewton extends it to the other families.
class PointSolver {
 public:
  PointSolver(QuadraticModel& model, ModelSolver& model_solver)
      : model_(model), model_solver_(model_solver), magnitude_(problem().family.magnitude()) {}
  virtual ~PointSolver() = default;

  virtual Point solve(const Target& target);
  virtual Conditions conditions(const Target& target) const;
  // The present coefficients as a point of the path.
  Point describe(double lambda, const Conditions& conditions, Outcome outcome,
                 Index iterations) const;
  // The residual and curvature at the last solution, unless the loss is least squares.
  virtual const Evaluation& evaluation() const { return model_.expansion_point(); }
  // Makes the model at the last solution true between all slots.
  virtual void complete_model() {}
  // Whether the model cannot be trusted with a move that takes the largest linear predictor, or
  // standardized coefficient, from one size to another.
  virtual bool is_leap(double /*from*/, double /*to*/) const { return false; }

  // Whether a loss is so small that the coefficients are on their way to infinity.
  virtual bool is_saturated(double /*loss*/, Scope /*scope*/) const { return false; }

 protected:
  const Problem& problem() const { return model_.problem(); }
  QuadraticModel& model() const { return model_; }
  ModelSolver& model_solver() const { return model_solver_; }
  // The rounding error of the dual of a column of norm 1.
  double dual_noise() const;

 private:
  virtual double loss() const { return model_.loss(); }
  // The weights sum to 1.
  virtual double mean_curvature() const { return 1; }

  QuadraticModel& model_;
  ModelSolver& model_solver_;
  double magnitude_;
};

}  // namespace updasc
