#include "path/copies.h"

namespace updasc {

CopyFilter::CopyFilter(WorkingSet& set)
    : set_(set), probe_(set.problem().family.response().weights) {
  for (Index i = 0; i < probe_.size(); ++i)
    probe_[i] *= std::sin(std::pow(static_cast<double>(i + 1), 1.5));
}

Candidates CopyFilter::admit(Candidates candidates) {
  const Problem& problem = set_.problem();
  const Index first = set_.model().size();
  set_.admit(columns_of(candidates));
  const QuadraticModel& model = set_.model();
  // Under a ridge, copies do share the effect, and in different groups they are not alike.
  if (problem.alpha < 1 || problem.ridge > 0 || problem.has_groups() || model.size() == first) {
    return candidates;
  }

  Indices unknown;
  for (const Index j : model.columns()) {
    if (signatures_.count(j) == 0) unknown.push_back(j);
  }
  const Matrix products = problem.x.cross(unknown, probe_);
  for (Index at = 0; at < length(unknown); ++at) {
    signatures_[unknown[at]] = std::abs(products(0, at));
  }
  std::multimap<double, Index> seen;
  Indices kept;
  Candidates originals;
  for (Index s = 0; s < model.size(); ++s) {
    const double signature = signatures_[model[s].column];
    const auto low = seen.lower_bound(signature * (1 - 1e-12));
    const auto high = seen.upper_bound(signature * (1 + 1e-12));
    const auto is_original = [&](const auto& other) {
      return model[other.second].factor == model[s].factor;
    };
    if (s >= first && std::any_of(low, high, is_original)) continue;
    seen.emplace(signature, s);
    kept.push_back(s);
    if (s >= first) originals.push_back(candidates[s - first]);
  }
  if (length(kept) < model.size()) set_.keep(kept);
  return originals;
}

}  // namespace updasc
