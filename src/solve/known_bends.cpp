#include "solve/known_bends.h"

namespace updasc {

void KnownBends::move_to(const LossBounds& bounds, Index columns) {
  constexpr Index kMostStates = 48;
  constexpr double kRounding = 1e-9;
  bounds_ = &bounds;
  known_.resize(columns);
  const auto now = bounds.state().array();
  if (!states_.empty() && ((now - states_.front().values.array()).abs() <= kRounding * now).all()) {
    return;
  }
  for (State& state : states_) state.share_left = -1;
  states_.push_front({bounds.state(), 1});
  ++newest_;
  if (length(states_) > kMostStates) states_.pop_back();
}

Bend KnownBends::operator[](Index column) {
  const auto& [bend, number] = known_[column];
  if (number < 0 || newest_ - number >= length(states_)) return {};
  State& state = states_[newest_ - number];
  if (state.share_left < 0) state.share_left = bounds_->share_left(state.values);
  return {state.share_left * bend.curvature, bend.decay};
}

void KnownBends::renew(const ModelMatrix& x, const Indices& columns) {
  Indices stale;
  std::copy_if(columns.begin(), columns.end(), std::back_inserter(stale),
               [&](Index j) { return !is_fresh(j); });
  if (stale.empty()) return;
  x.workload().bends += length(stale);
  const std::vector<Bend> bends = bounds_->along(x, stale);
  for (Index c = 0; c < length(stale); ++c) known_[stale[c]] = {bends[c], newest_};
}

}  // namespace updasc
