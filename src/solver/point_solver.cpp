#include "solver/point_solver.h"

namespace updasc {

PointSolver::PointSolver(const Problem& problem, WorkingSet& set)
    : problem_(problem),
      set_(set),
      quadratic_(problem, set),
      magnitude_(problem.family.magnitude()),
      null_loss_(set.anchor().loss),
      current_(set.anchor()) {}

Point PointSolver::solve(double lambda, Scope scope) {
  if (!problem_.family.is_quadratic()) {
    Index iterations = 0;
    const Outcome outcome = proximal_newton(lambda, scope, iterations);
    return describe(lambda, outcome, iterations);
  }
  aim(lambda, scope);
  const std::optional<Index> iterations = quadratic_.solve(problem_.max_iterations);
  return describe(lambda, iterations ? Outcome::kConverged : Outcome::kNotConverged,
                  iterations.value_or(problem_.max_iterations));
}

void PointSolver::aim(double lambda, Scope scope) {
  const bool quadratic = problem_.family.is_quadratic();
  double noise = gradient_noise();
  if (scope == Scope::kSupport && !quadratic) {
    // Only a refit's deviance is used, which a hundredth of a standard error leaves right to 1e-4.
    const auto rows = static_cast<double>(eta_.size());
    noise = std::max(noise, 1e-2 * std::sqrt(current_.curvature.sum() / rows));
  }
  quadratic_.aim(lambda, scope, quadratic ? Moves::kThresholding : Moves::kLocal, noise);
}

Point PointSolver::describe(double lambda, Outcome outcome, Index iterations) const {
  Point point;
  point.lambda = lambda;
  const Indices support = set_.support();
  point.columns.reserve(support.size());
  point.beta.reserve(support.size());
  for (const Index s : support) {
    point.columns.push_back(set_[s].column);
    point.beta.push_back(set_[s].beta);
    point.size += problem_.x.is_extra(set_[s].column) ? 0 : 1;
  }
  point.loss = loss();
  point.objective = point.loss + quadratic_.penalty();
  point.noise = gradient_noise();
  point.iterations = iterations;
  point.outcome = outcome;
  if (!point.ends_path() && point.size > problem_.max_size) point.outcome = Outcome::kTooLarge;
  return point;
}

void PointSolver::link(const Indices& slots) {
  if (problem_.family.is_quadratic()) return;
  set_.link(slots);
  set_.set_gradient(gradient_);
}

void PointSolver::renew_model() {
  set_.unlink_all(current_);
  quadratic_.factor().clear();
  model_is_fresh_ = true;
}

Outcome PointSolver::proximal_newton(double lambda, Scope scope, Index& iterations) {
  // 99.9% of the deviance explained, as in glmnet, and next to none left for each row.
  const double saturated_loss = 1e-3 * std::min(null_loss_, 0.5);
  const bool may_diverge = problem_.ridge == 0 || scope == Scope::kUnpenalized;
  eta_ = predictor();
  current_ = problem_.family.evaluate(eta_);
  model_is_fresh_ = false;
  double last_violation = kInfinity;
  for (;; ++iterations) {
    if (may_diverge && current_.loss < saturated_loss) return Outcome::kSaturated;
    update_gradient();
    aim(lambda, scope);
    const double violation = quadratic_.assess();
    // Jumps are tried once on the way as well, since polishing a point that then jumps is wasted.
    const double roughly = 1e-2 / problem_.thresh;
    const bool settling = violation <= 1 || (violation <= roughly && last_violation > roughly);
    const bool jumped = settling && scope == Scope::kAll && jump(violation <= 1);
    if (violation <= 1 && !jumped) return Outcome::kConverged;
    if (iterations == problem_.max_iterations) return Outcome::kNotConverged;
    if (jumped) {
      last_violation = kInfinity;
      continue;
    }
    // A Hessian costs many gradients, so an old one serves until it slows the descent.
    if (violation > 0.25 * last_violation) renew_model();
    const Indices support = set_.support();
    if (const std::optional<Outcome> outcome = step(may_diverge)) return *outcome;
    last_violation = set_.support() == support ? violation : 4 * violation;
  }
}

// Returns an outcome if no further step should be taken.
std::optional<Outcome> PointSolver::step(bool may_diverge) {
  constexpr int kMostDampings = 30;
  // A model that takes longer is all but singular, and a rough step serves as well.
  constexpr Index kMostModelIterations = 30;
  Vector start(set_.size());
  for (Index s = 0; s < set_.size(); ++s) start[s] = set_[s].beta;
  const Vector old_eta = eta_;
  const double old_loss = current_.loss;
  const double objective = old_loss + quadratic_.penalty();
  Indices moving = set_.support();
  for (const Index s : quadratic_.active_set()) moving.push_back(s);
  for (int attempt = 0; attempt < kMostDampings; ++attempt) {
    link(moving);
    quadratic_.solve(kMostModelIterations);
    if (line_search(start, objective)) {
      // Under separation Newton's steps stay long while they gain less and less.
      const double gained = std::abs(old_loss - current_.loss) * static_cast<double>(eta_.size());
      const bool diverges = gained < 1e-5 && (eta_ - old_eta).cwiseAbs().maxCoeff() > 0.5;
      model_is_fresh_ = false;
      return may_diverge && diverges ? std::optional(Outcome::kSeparated) : std::nullopt;
    }
    for (Index s = 0; s < set_.size(); ++s) set_[s].beta = start[s];
    if (model_is_fresh_) {
      set_.scale_gram(3);
      quadratic_.factor().clear();
    } else {
      renew_model();
    }
  }
  // A partial likelihood can keep rising until exp() of the predictor's range overflows.
  constexpr double kWidestPredictor = 600;
  const bool overflows = eta_.maxCoeff() - eta_.minCoeff() > kWidestPredictor;
  return may_diverge && overflows ? Outcome::kSeparated : Outcome::kNotConverged;
}

// Halves the step from `start` until the objective falls, and returns whether it did. Near
// separation the model has flat directions, in which damping shortens no step, and a leap along one
// would hide the separation.
bool PointSolver::line_search(const Vector& start, double objective) {
  // An old model is renewed rather than cut.
  const int most_halvings = model_is_fresh_ ? 20 : 0;
  const double farthest = 2 * eta_.cwiseAbs().maxCoeff() + 10;
  Vector eta = predictor();
  for (int halvings = 0; halvings <= most_halvings; ++halvings) {
    if (eta.cwiseAbs().maxCoeff() <= farthest) {
      Evaluation at = problem_.family.evaluate(eta);
      const double fall = objective - at.loss - quadratic_.penalty();
      // A whole step may gain nothing but precision.
      const double least = halvings == 0 ? -objective_noise() : objective_noise();
      if (std::isfinite(fall) && fall >= least) {
        eta_.swap(eta);
        current_ = std::move(at);
        return true;
      }
    }
    eta = (eta + eta_) / 2;
    for (Index s = 0; s < set_.size(); ++s) set_[s].beta = (set_[s].beta + start[s]) / 2;
  }
  return false;
}

// Takes the thresholding moves that lower the true objective; returns whether there were any.
// Their curvature is the rows' mean, which the scan can know for columns that it never expands.
bool PointSolver::jump(bool stationary) {
  const double noise = 4 * objective_noise();
  const auto move_of = [&](Index s, double gradient, double curvature) {
    return quadratic_.goal(s).term.best_move(set_[s].beta, gradient, curvature * set_[s].spread);
  };
  const double curvature = current_.curvature.sum();
  Candidates candidates;
  for (Index s = 0; s < set_.size(); ++s) {
    const Move move = move_of(s, gradient_[s], curvature);
    // A move that the lack of stationarity explains is left to Newton's method.
    const double drift =
        quadratic_.goal(s).term.local_move(set_[s].beta, gradient_[s], 1).violation;
    const bool far = curvature * set_[s].spread * std::abs(move.to - set_[s].beta) > 100 * drift;
    if (move.gain > noise && (far || stationary)) candidates.push_back({set_[s].column, move.gain});
  }
  keep_strongest(candidates, length(candidates));
  bool moved = false;
  for (const Candidate& candidate : candidates) {
    set_.poll();
    const Index s = set_.find(candidate.column);
    const Vector column = problem_.x.column(candidate.column);
    const Move move = move_of(s, column.dot(current_.residual), current_.curvature.sum());
    if (!(move.gain > noise)) continue;
    Vector eta = eta_ + (move.to - set_[s].beta) * column;
    Evaluation trial = problem_.family.evaluate(eta);
    const Term& term = quadratic_.goal(s).term;
    const double fall = current_.loss - trial.loss + term.value(set_[s].beta) - term.value(move.to);
    if (!(std::isfinite(fall) && fall > noise)) continue;
    set_[s].beta = move.to;
    eta_ = std::move(eta);
    current_ = std::move(trial);
    moved = true;
  }
  return moved;
}

Vector PointSolver::predictor() const {
  Indices columns = set_.support();
  Vector beta(length(columns));
  for (Index at = 0; at < length(columns); ++at) {
    beta[at] = set_[columns[at]].beta;
    columns[at] = set_[columns[at]].column;
  }
  return problem_.x.combine(columns, beta);
}

void PointSolver::update_gradient() {
  gradient_ = problem_.x.cross(set_.columns(), current_.residual).transpose();
  set_.set_gradient(gradient_);
}

double PointSolver::loss() const {
  if (!problem_.family.is_quadratic()) return current_.loss;
  double explained = 0;
  for (Index s = 0; s < set_.size(); ++s) {
    explained += set_[s].beta * (set_[s].linear + set_.gradient(s)) / 2;
  }
  return std::max(null_loss_ - explained, 0.0);
}

double PointSolver::gradient_noise() const {
  double size = 0;
  for (Index s = 0; s < set_.size(); ++s) size += std::abs(set_[s].beta) * set_[s].norm;
  // A quadratic loss has the weights for its curvature, and they sum to 1.
  const double curvature = problem_.family.is_quadratic() ? 1 : current_.curvature.sum();
  return 16 * kEpsilon * (magnitude_ + curvature * size);
}

double PointSolver::objective_noise() const {
  return gradient_noise() + summation_error(eta_.size(), current_.loss + quadratic_.penalty());
}

}  // namespace updasc
