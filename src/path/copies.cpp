#include "path/copies.h"

namespace updasc {

CopyFilter::CopyFilter(WorkingSet& set)
    : set_(set),
      probe_(set.problem().family.response().weights),
      signatures_(set.problem().x.cols(), -1) {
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
    if (signatures_[j] < 0) unknown.push_back(j);
  }
  const Matrix products = problem.x.cross(unknown, probe_);
  for (Index at = 0; at < length(unknown); ++at) {
    signatures_[unknown[at]] = std::abs(products(0, at));
  }
  std::vector<std::pair<double, Index>> order(model.size());
  for (Index s = 0; s < model.size(); ++s) order[s] = {signatures_[model[s].column], s};
  std::sort(order.begin(), order.end());
  std::vector<std::uint8_t> is_copy(model.size());
  for (auto begin = order.begin(), end = begin; begin != order.end(); begin = end) {
    end = std::find_if(begin + 1, order.end(),
                       [&](const auto& own) { return own.first > begin->first * (1 + 1e-12); });
    // Among alike columns with one factor, the earliest slot comes first.
    const auto key = [&](const auto& own) {
      return std::pair(model[own.second].factor, own.second);
    };
    std::sort(begin, end, [&](const auto& a, const auto& b) { return key(a) < key(b); });
    for (auto own = begin + 1; own < end; ++own) {
      is_copy[own->second] = key(*own).first == key(own[-1]).first ? 1 : 0;
    }
  }
  Indices kept;
  Candidates originals;
  for (Index s = 0; s < model.size(); ++s) {
    if (s >= first && is_copy[s] != 0) continue;
    kept.push_back(s);
    if (s >= first) originals.push_back(candidates[s - first]);
  }
  if (length(kept) < model.size()) set_.keep(kept);
  return originals;
}

}  // namespace updasc
