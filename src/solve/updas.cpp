#include "solve/updas.h"

#include "screen/ranking.h"
#include "solve/support_newton.h"

namespace updasc {
namespace {

// x_I = 0, x_A = `solution` in the order of the factor's members, and d = Psi'(y - Psi x). Step 4
// prints d with the opposite sign, but the paper's text and step 1 have this one.
void update_primal_and_dual(GramModel& model, const Vector& solution) {
  for (Index s = 0; s < model.size(); ++s) model[s].beta = 0;
  for (Index at = 0; at < solution.size(); ++at) {
    model[model.cholesky().members()[at]].beta = solution[at];
  }
  model.refresh_dual();
}

}  // namespace

// Algorithm 1, updas(rho, tau, lambda, K, x^0), on the columns of the working set. The steps have
// the paper's numbers.
std::optional<Index> Updas::solve(const Conditions& conditions, Index most_iterations) {
  // 1. The model holds x^0 and d^0 = Psi'(y - Psi x^0); `conditions` hold rho, tau and lambda.
  bool try_primal_dual = conditions.scope == Scope::kAll && pause_ == 0;
  bool support_is_solved = false;
  pause_ = std::max<Index>(pause_ - 1, 0);
  // 2. For k = 1, ..., K:
  for (Index k = 0;; ++k) {
    // 3. A_k = {i : |x_i + d_i| > T*}, with T* from Lemma 3.2. On the model of a likelihood the
    // moves follow the penalty's tangent instead, and ProximalNewton::jump() does the thresholding.
    const Thresholded guess = conditions.threshold(model_);
    // 5. The paper stops when A_k repeats. This stops at a fixed point, x = S(x + d) (Lemma 3.4).
    if (guess.is_optimal()) {
      if (try_primal_dual && k > 0) next_pause_ /= 2;
      return k;
    }
    if (k == most_iterations) return std::nullopt;
    model_.runtime().poll();
    // 4. Update x and d.
    if (try_primal_dual && k < tuning::kMostPrimalDualSteps) {
      if (primal_dual_step(conditions, guess)) continue;
      try_primal_dual = false;
      pause_ = next_pause_;
      next_pause_ = std::min(2 * next_pause_ + 1, tuning::kLongestPause);
    }
    // The safeguard, neither part of which can raise the objective. It takes over when step 4 is
    // singular, raises the objective, does not settle or is paused, or some coefficients are fixed.
    if (support_is_solved) coordinate_moves(conditions, guess);
    SupportNewton(model_, conditions).run();
    support_is_solved = true;
  }
}

// Step 4 solves Psi_A' Psi_A x_A = Psi_A' y - p_A, where p_A stands for the dual on A, which at a
// minimizer is rho'(x_A) (Table 2). The paper takes p_A at the last iterate. Here it is expanded
// around t = S(x + d), as p_A = rho'(t) + rho''(t) (x_A - t), which gives
//
//   (Psi_A' Psi_A + diag rho''(t)) x_A = Psi_A' y - rho'(t) + rho''(t) t.
//
// Every penalty but the bridge is piecewise quadratic, so a right guess is solved exactly. Returns
// false, with nothing changed, unless the matrix is positive definite and the objective falls.
bool Updas::primal_dual_step(const Conditions& conditions, const Thresholded& guess) {
  Cholesky& factor = model_.cholesky();
  const Indices active = guess.active_set();
  std::vector<double> curvatures;
  curvatures.reserve(active.size());
  for (const Index s : active)
    curvatures.push_back(conditions[s].term.curvature(guess.moves[s].to));
  if (factor.match(active, curvatures, tuning::kCurvatureSlack) != Cholesky::kNone) return false;

  Vector right(length(active));
  for (Index at = 0; at < length(active); ++at) {
    right[at] = right_side(conditions, at, guess.moves[factor.members()[at]].to);
  }
  const Vector old_beta = model_.betas();
  const Vector old_dual = model_.duals();
  const double old_penalty = conditions.penalty(model_);
  Vector solution = factor.solve(right);
  if (active == model_.support()) refine(conditions, guess, std::move(right), solution);
  update_primal_and_dual(model_, solution);

  double change = conditions.penalty(model_) - old_penalty;
  for (Index s = 0; s < model_.size(); ++s) {
    change -= (model_[s].beta - old_beta[s]) * (model_.dual(s) + old_dual[s]) / 2;
  }
  if (change <= summation_error(length(active), old_penalty)) return true;
  for (Index s = 0; s < model_.size(); ++s) model_[s].beta = old_beta[s];
  model_.duals() = old_dual;
  return false;
}

// For the factor's member `at`, with the penalty expanded around `guess`.
double Updas::right_side(const Conditions& conditions, Index at, double guess) const {
  const Cholesky& factor = model_.cholesky();
  const Index s = factor.members()[at];
  return model_.linear(s) - conditions[s].term.slope(guess) + factor.added(at) * guess;
}

// Iterative refinement, for the bridge: solving again with the new slopes costs a fraction of a
// whole step, and goes on for as long as it converges fast.
void Updas::refine(const Conditions& conditions, const Thresholded& guess, Vector right,
                   Vector& solution) const {
  const Indices& members = model_.cholesky().members();
  double last = 0;
  for (Index at = 0; at < solution.size(); ++at) {
    const Index s = members[at];
    if (solution[at] * guess.moves[s].to <= 0) return;
    last = std::max(last, model_.diagonal(s) * std::abs(solution[at] - guess.moves[s].to));
  }
  for (;;) {
    double largest = 0;
    bool settled = true;
    for (Index at = 0; at < solution.size(); ++at) {
      const double side = right_side(conditions, at, solution[at]);
      const double excess = std::abs(side - std::exchange(right[at], side));
      largest = std::max(largest, excess);
      settled = settled && excess <= conditions[members[at]].tolerance / 4;
    }
    if (settled || !(largest < tuning::kRefinementContraction * last)) return;
    last = largest;
    solution = model_.cholesky().solve(right);
  }
}

// The largest gain goes first, so that of several correlated columns the best one enters.
void Updas::coordinate_moves(const Conditions& conditions, const Thresholded& guess) {
  Candidates violators;
  for (Index s = 0; s < model_.size(); ++s) {
    if (guess.moves[s].violation > 0)
      violators.push_back({model_[s].column, guess.moves[s].gain, s});
  }
  keep_strongest(violators, length(violators));
  for (const Candidate& violator : violators) {
    const Move move = conditions.best_move(model_, violator.slot);
    if (move.violation > conditions[violator.slot].tolerance) model_.move(violator.slot, move.to);
  }
}

// Psi_A' Psi_A x_A = Psi_A' y - p_A, with p_A from Table 2 at the last iterate.
bool printed_step(GramModel& model, const Conditions& conditions, const Thresholded& guess) {
  const Indices active = guess.active_set();
  std::vector<double> ridges;
  ridges.reserve(active.size());
  for (const Index s : active) ridges.push_back(conditions[s].term.ridge);
  if (model.cholesky().match(active, ridges, 0) != Cholesky::kNone) return false;
  Vector right(length(active));
  for (Index at = 0; at < length(active); ++at) {
    const Index s = model.cholesky().members()[at];
    // Where p was 0, so is d, and rounding must not give x d the sign that Table 2 asks about.
    const double dual = std::abs(model.dual(s)) <= conditions[s].tolerance ? 0 : model.dual(s);
    const Iterate last{model[s].beta, dual, guess.moves[s].to};
    right[at] = model.linear(s) - conditions[s].term.printed_dual(last);
  }
  update_primal_and_dual(model, model.cholesky().solve(right));
  return true;
}

}  // namespace updasc
