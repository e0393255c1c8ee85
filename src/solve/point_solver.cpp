#include "solve/point_solver.h"

namespace updasc {

namespace {

// With several responses, a variable has a column for each, side by side.
Index count_variables(const Problem& problem, const Indices& columns) {
  const Index responses = problem.responses();
  Indices variables;
  variables.reserve(columns.size());
  for (const Index j : columns) {
    if (!problem.x.is_extra(j)) variables.push_back(j / responses);
  }
  if (responses == 1) return length(variables);
  std::sort(variables.begin(), variables.end());
  return std::unique(variables.begin(), variables.end()) - variables.begin();
}

}  // namespace

Point PointSolver::solve(const Target& target) {
  const Conditions wanted = conditions(target);
  const Index most = std::min(problem().max_iterations, target.most_iterations);
  const std::optional<Index> iterations = model_solver_.solve(wanted, most);
  return describe(target.lambda, wanted, iterations ? Outcome::kConverged : Outcome::kNotConverged,
                  iterations.value_or(most));
}

Conditions PointSolver::conditions(const Target& target) const {
  return Conditions::at(model_, target, Moves::kThresholding, dual_noise());
}

Point PointSolver::describe(double lambda, const Conditions& conditions, Outcome outcome,
                            Index iterations) const {
  Point point;
  point.lambda = lambda;
  const Indices support = model_.support();
  point.columns.reserve(support.size());
  point.beta.reserve(support.size());
  for (const Index s : support) {
    point.columns.push_back(model_[s].column);
    point.beta.push_back(model_.beta(s));
  }
  point.size = count_variables(problem(), point.columns);
  point.loss = loss();
  point.objective = point.loss + conditions.penalty(model_.betas());
  point.thresh = model_.thresh();
  point.noise = dual_noise();
  point.iterations = iterations;
  point.outcome = outcome;
  if (!point.ends_path() && point.size > problem().max_size) point.outcome = Outcome::kTooLarge;
  return point;
}

double PointSolver::dual_noise() const {
  double size = 0;
  for (Index s = 0; s < model_.size(); ++s) {
    size += std::abs(model_.beta(s)) * model_[s].norm * model_[s].cancellation;
  }
  return 16 * kEpsilon * (magnitude_ + mean_curvature() * size);
}

}  // namespace updasc
