#include "solve/class_shifts.h"

#include <map>

namespace updasc {

ClassShifts::ClassShifts(QuadraticModel& model, const Conditions& conditions)
    : model_(model), conditions_(conditions) {
  const Problem& problem = model.problem();
  if (problem.responses() == 1 || problem.family.has_diagonal_hessian() ||
      conditions.scope != Scope::kAll) {
    return;
  }
  std::map<Index, Indices> slots;
  for (Index s = 0; s < model.size(); ++s) {
    const Index j = model[s].column;
    if (!problem.x.is_extra(j)) slots[j / problem.responses()].push_back(s);
  }
  for (auto& [variable, own] : slots) {
    if (length(own) == problem.responses()) variables_.push_back(std::move(own));
  }
}

void ClassShifts::centre() {
  for (const Indices& slots : variables_) {
    const double shift = best_shift(slots);
    for (const Index s : slots) model_.beta(s) -= shift;
  }
}

double ClassShifts::best_shift(const Indices& slots) const {
  const Index count = length(slots);
  Vector betas(count);
  for (Index k = 0; k < count; ++k) betas[k] = model_.beta(slots[k]);
  const Limits limits = model_.problem().penalties.limits(model_[slots[0]].column);
  const auto is_allowed = [&](double shift) {
    return (betas.array() - shift)
        .unaryExpr([&](double b) { return limits.clamp(b) - b; })
        .isZero(0);
  };
  const double mean = betas.mean();
  // The mean makes a norm least, and does as well as any shift without a penalty.
  if (model_.problem().has_groups() || model_[slots[0]].factor == 0)
    return is_allowed(mean) ? mean : 0;

  const Term& term = conditions_[slots[0]].term;
  const auto penalty = [&](double shift) {
    return betas.unaryExpr([&](double b) { return term.value(b - shift); }).sum();
  };
  std::sort(betas.data(), betas.data() + count);
  double best = 0;
  double lowest = penalty(0) * (1 - 16 * kEpsilon);
  for (const double shift : {std::clamp(0.0, betas[(count - 1) / 2], betas[count / 2]), mean}) {
    if (shift == 0 || !is_allowed(shift) || !(penalty(shift) < lowest)) continue;
    best = shift;
    lowest = penalty(shift);
  }
  return best;
}

}  // namespace updasc
