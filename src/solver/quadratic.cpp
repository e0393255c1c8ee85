#include "solver/quadratic.h"

namespace updasc {

void QuadraticSolver::aim(double lambda, Scope scope, Moves moves, double noise) {
  const Level level = problem_.level(lambda);
  const double reference = problem_.reference_level(lambda).lambda;
  moves_ = moves;
  all_free_ = scope == Scope::kAll;
  goals_.resize(set_.size());
  proposals_.resize(set_.size());
  Goal goal;
  double curvature = kInfinity;
  for (Index s = 0; s < set_.size(); ++s) {
    const Slot& slot = set_[s];
    // Neighbours mostly differ by rounding alone. `entry` only has to be a lower bound.
    const bool alike = s > 0 && slot.factor == set_[s - 1].factor &&
                       slot.spread == set_[s - 1].spread && set_.gram(s, s) >= curvature &&
                       set_.gram(s, s) <= curvature * (1 + 2e-12);
    if (!alike) {
      curvature = set_.gram(s, s) * (1 - 1e-12);
      goal.term = problem_.term(level, slot.factor, slot.spread);
      goal.entry = moves == Moves::kLocal ? goal.term.slope(0) : goal.term.entry(curvature);
      // Half of what is promised, so that a check with other rounding errors agrees.
      const double threshold = problem_.penalty().entry(reference, slot.spread);
      goal.tolerance = std::max(problem_.thresh / 2 * threshold, noise * slot.norm);
    }
    goal.fixed = !all_free_ && slot.factor > 0 && (scope == Scope::kUnpenalized || slot.beta == 0);
    goals_[s] = goal;
  }
}

inline bool QuadraticSolver::stays(Index slot) const {
  const Goal& goal = goals_[slot];
  return goal.fixed ||
         (set_[slot].beta == 0 && std::abs(set_.gradient(slot)) <= goal.entry + goal.tolerance);
}

Move QuadraticSolver::best_move(Index slot) const {
  const Goal& goal = goals_[slot];
  const double beta = set_[slot].beta;
  const double gradient = set_.gradient(slot);
  if (stays(slot)) return {beta};
  const double curvature = set_.gram(slot, slot);
  return moves_ == Moves::kLocal ? goal.term.local_move(beta, gradient, curvature)
                                 : goal.term.best_move(beta, gradient, curvature);
}

double QuadraticSolver::assess() {
  double worst = 0;
  for (Index s = 0; s < set_.size(); ++s) {
    proposals_[s] = {set_[s].beta};
    if (stays(s)) continue;
    const Move move = best_move(s);
    if (move.violation == 0) continue;
    const double violation = move.violation / goals_[s].tolerance;
    if (std::isnan(violation)) return kInfinity;
    worst = std::max(worst, violation);
    if (violation > 1) proposals_[s] = move;
  }
  return worst;
}

std::optional<Index> QuadraticSolver::solve(Index most_iterations) {
  constexpr Index kMostPrimalDualSteps = 8;
  constexpr Index kLongestPause = 16;
  bool primal_dual = all_free_ && pause_ == 0;
  bool support_is_solved = false;
  pause_ = std::max<Index>(pause_ - 1, 0);
  Index iteration = 0;
  for (; assess() > 1; ++iteration) {
    if (iteration == most_iterations) return std::nullopt;
    set_.poll();
    if (primal_dual && iteration < kMostPrimalDualSteps) {
      if (primal_dual_step()) continue;
      primal_dual = false;
      pause_ = next_pause_;
      next_pause_ = std::min(2 * next_pause_ + 1, kLongestPause);
    }
    if (support_is_solved) sweep();
    SupportNewton(set_, factor_, goals_).run();
    support_is_solved = true;
  }
  if (primal_dual && iteration > 0) next_pause_ /= 2;
  return iteration;
}

double QuadraticSolver::penalty() const {
  double sum = 0;
  for (Index s = 0; s < set_.size(); ++s) {
    if (set_[s].beta != 0) sum += goals_[s].term.value(set_[s].beta);
  }
  return sum;
}

Indices QuadraticSolver::active_set() const {
  Indices active;
  active.reserve(set_.size());
  for (Index s = 0; s < set_.size(); ++s) {
    if (proposals_[s].to != 0) active.push_back(s);
  }
  return active;
}

// Thresholding picks the active set and each coefficient's piece of the penalty. With the piece's
// curvature in the matrix, one solve is exact there. The step is undone unless the objective falls.
bool QuadraticSolver::primal_dual_step() {
  const Indices active = active_set();
  std::vector<double> bends;
  bends.reserve(active.size());
  for (const Index s : active) bends.push_back(goals_[s].term.curvature(proposals_[s].to));
  if (factor_.match(active, bends, kBendSlack) != Cholesky::kNone) return false;

  Vector right(length(active));
  for (Index at = 0; at < length(active); ++at) {
    right[at] = right_side(at, proposals_[factor_.members()[at]].to);
  }
  Vector old_beta(set_.size());
  Vector old_gradient(set_.size());
  for (Index s = 0; s < set_.size(); ++s) {
    old_beta[s] = set_[s].beta;
    old_gradient[s] = set_.gradient(s);
  }
  const double old_penalty = penalty();
  Vector solution = factor_.solve(right);
  if (active == set_.support()) polish(std::move(right), solution);
  replace_coefficients(solution);

  double change = penalty() - old_penalty;
  for (Index s = 0; s < set_.size(); ++s) {
    change -= (set_[s].beta - old_beta[s]) * (set_.gradient(s) + old_gradient[s]) / 2;
  }
  if (change <= summation_error(length(active), old_penalty)) return true;
  for (Index s = 0; s < set_.size(); ++s) {
    set_[s].beta = old_beta[s];
    set_.gradient(s) = old_gradient[s];
  }
  return false;
}

bool QuadraticSolver::printed_step(const Indices& active) {
  std::vector<double> ridges;
  ridges.reserve(active.size());
  for (const Index s : active) ridges.push_back(goals_[s].term.ridge);
  if (factor_.match(active, ridges, 0) != Cholesky::kNone) return false;
  Vector right(length(active));
  for (Index at = 0; at < length(active); ++at) {
    const Index s = factor_.members()[at];
    const Term& term = goals_[s].term;
    const double sign = proposals_[s].to < 0 ? -1 : 1;
    const Iterate last{sign * set_[s].beta, sign * set_.gradient(s), sign * proposals_[s].to};
    const double dual = term.has_corner() ? term.penalty->printed_dual(last, term.lambda) : 0;
    right[at] = set_[s].linear - sign * dual;
  }
  replace_coefficients(factor_.solve(right));
  return true;
}

// Where the penalty's curvature varies, one solve is not exact. Solving again with the new slopes
// costs a fraction of a whole step, and goes on for as long as it converges fast.
void QuadraticSolver::polish(Vector right, Vector& solution) const {
  const Indices& members = factor_.members();
  double last = 0;
  for (Index at = 0; at < solution.size(); ++at) {
    const Index s = members[at];
    if (solution[at] * proposals_[s].to <= 0) return;
    last = std::max(last, set_.gram(s, s) * std::abs(solution[at] - proposals_[s].to));
  }
  for (;;) {
    double largest = 0;
    bool settled = true;
    for (Index at = 0; at < solution.size(); ++at) {
      const double side = right_side(at, solution[at]);
      const double excess = std::abs(side - std::exchange(right[at], side));
      largest = std::max(largest, excess);
      settled = settled && excess <= goals_[members[at]].tolerance / 4;
    }
    if (settled || !(largest < last / 4)) return;
    last = largest;
    solution = factor_.solve(right);
  }
}

// For the factor's member `at`, with the penalty expanded around `guess`.
double QuadraticSolver::right_side(Index at, double guess) const {
  const Index s = factor_.members()[at];
  return set_[s].linear - goals_[s].term.slope(guess) + factor_.bend(at) * guess;
}

void QuadraticSolver::replace_coefficients(const Vector& solution) {
  for (Index s = 0; s < set_.size(); ++s) set_[s].beta = 0;
  for (Index at = 0; at < solution.size(); ++at) set_[factor_.members()[at]].beta = solution[at];
  set_.refresh_gradient();
}

// The largest gain goes first, so that of several correlated columns the best one enters.
void QuadraticSolver::sweep() {
  Candidates violators;
  for (Index s = 0; s < set_.size(); ++s) {
    if (proposals_[s].violation > 0) violators.push_back({set_[s].column, proposals_[s].gain});
  }
  keep_strongest(violators, length(violators));
  for (const Candidate& violator : violators) {
    const Index s = set_.find(violator.column);
    const Move move = best_move(s);
    if (move.violation > goals_[s].tolerance) set_.move(s, move.to);
  }
}

}  // namespace updasc
