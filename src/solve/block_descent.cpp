#include "solve/block_descent.h"

#include "tuning.h"

namespace updasc {

// Sweeps feed on their own rounding errors, so they must be further from dependent than solves.
BlockDescent::BlockDescent(BlockModel& model)
    : model_(model),
      takes_one_pass_(model.problem().penalty().is_convex() &&
                      model.problem().x.column_cost() < tuning::kLargestBlock),
      sweeps_(model, tuning::kRememberedSweeps + 1, 1e-5),
      solves_(model, tuning::kRememberedSolves, 1e-11) {}

std::optional<Index> BlockDescent::solve(const Conditions& conditions, Index most_iterations) {
  const std::vector<Visit> visits = plan_visits(conditions);
  // The model of a likelihood is checked by whoever made it, and a rough solution by no one.
  const bool is_expansion = conditions.moves == Moves::kLocal;
  const bool needs_check = !is_expansion && !conditions.is_rough;
  const Vector first_residual = model_.residual();
  Step whole = Step::none(model_);
  // The searches add up steps, and their rounding errors with them.
  const auto refresh = [&] {
    whole.eta = model_.times(whole.beta);
    model_.residual() = first_residual - whole.eta.cwiseProduct(model_.weights());
    sweeps_.forget();
  };
  sweeps_.forget();
  if (!is_expansion) {
    whole = solves_.search(conditions);
    refresh();
  }
  double enough = 1;
  double violation = kInfinity;
  for (Index sweeps = 0; sweeps < most_iterations * tuning::kSweepsPerIteration; ++sweeps) {
    // A sweep that moves only violators, and finds none, has checked every condition at one point.
    const bool checking = violation <= 1;
    if (checking) refresh();
    Step step = Step::none(model_);
    violation = sweep(visits, checking, step);
    whole += step;
    if (sweeps == 0 && is_expansion) enough = std::max(tuning::kModelAccuracy * violation, 1.0);
    if (violation <= enough && (checking || !needs_check)) {
      if (!is_expansion && !checking) refresh();
      if (!is_expansion) solves_.remember(std::move(whole));
      return round_up(sweeps, tuning::kSweepsPerIteration) / tuning::kSweepsPerIteration;
    }
    if (violation <= 1) continue;
    sweeps_.remember(std::move(step));
    const Step further = sweeps_.search(conditions);
    sweeps_.extend(further);
    whole += further;
  }
  refresh();
  return std::nullopt;
}

std::vector<BlockDescent::Visit> BlockDescent::plan_visits(const Conditions& conditions) {
  // Each block is solved beyond its tolerance, or the moves of the others would keep undoing it.
  constexpr double kMargin = 8;
  std::vector<Visit> visits;
  for (Block* block : model_.blocks()) {
    Conditions own{{}, conditions.scope, conditions.moves};
    for (const Index s : block->slots_in_set) own.each.push_back(conditions[s]);
    Conditions strict = own;
    for (Condition& condition : strict.each) condition.tolerance /= kMargin;
    visits.push_back({block, block->columns(), std::move(own), std::move(strict)});
  }
  return visits;
}

// Returns the largest violation that a block had when its turn came.
double BlockDescent::sweep(const std::vector<Visit>& visits, bool checking, Step& step) {
  const ModelMatrix& x = model_.problem().x;
  double violation = 0;
  Sweep running(x, model_.residual(), model_.weights());
  for (const Visit& visit : visits) {
    if (x.is_extra(visit.columns.front())) break;
    model_.runtime().poll();
    violation =
        std::max(violation, solve_block(visit, checking, running.cross(visit.columns), step));
    for (const Index s : visit.block->slots_in_set) {
      if (step.beta[s] != 0) running.move(model_[s].column, step.beta[s]);
    }
  }
  step.eta = running.change();
  model_.residual() -= step.eta.cwiseProduct(model_.weights());
  if (visits.empty() || !x.is_extra(visits.back().columns.front())) return violation;

  const Visit& extra = visits.back();
  const Vector dual = x.cross(extra.columns, model_.residual()).transpose();
  violation = std::max(violation, solve_block(extra, checking, dual, step));
  Vector steps(dual.size());
  for (Index at = 0; at < steps.size(); ++at) steps[at] = step.beta[extra.block->slots_in_set[at]];
  const Vector change = x.combine(extra.columns, steps);
  step.eta += change;
  model_.residual() -= change.cwiseProduct(model_.weights());
  return violation;
}

double BlockDescent::solve_block(const Visit& visit, bool checking, const Vector& dual,
                                 Step& step) {
  Block& block = *visit.block;
  const Indices& slots = block.slots_in_set;
  for (Index at = 0; at < block.size(); ++at) block[at].beta = model_[slots[at]].beta;
  block.duals() = dual;
  const double violation = visit.conditions.threshold(block).violation;
  if (violation > 1 || !checking) {
    if (takes_one_pass_) {
      for (Index at = 0; at < block.size(); ++at) {
        const Move move = visit.strict.best_move(block, at);
        if (move.violation > visit.strict[at].tolerance) block.move(at, move.to);
      }
    } else {
      ++model_.problem().x.workload().block_solves;
      block.set_dual(dual);
      Updas(block).solve(visit.strict, tuning::kMostModelIterations);
    }
  }
  for (Index at = 0; at < block.size(); ++at) {
    step.beta[slots[at]] = block[at].beta - model_[slots[at]].beta;
    model_[slots[at]].beta = block[at].beta;
    model_.duals()[slots[at]] = block.dual(at);
  }
  return violation;
}

}  // namespace updasc
