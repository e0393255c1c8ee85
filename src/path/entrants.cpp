#include "path/entrants.h"

#include "solve/conditions.h"

namespace updasc {

// Each step is dearer than the last, and clears most of what that left: an old bend with an
// estimate of the gradient, a fresh bend, the exact gradient, and the search.
Candidates Entrants::find(const Point& point, const std::vector<std::int32_t>& slot_of,
                          Index limit) {
  ModelMatrix& x = problem_.x;
  const ColumnPenalties& penalties = problem_.penalties;
  const Vector eta =
      x.combine(point.columns, Eigen::Map<const Vector>(point.beta.data(), length(point.beta)));
  const Evaluation at = problem_.family.evaluate(eta);
  const Jumps jumps(problem_, eta, at, bends_);
  const bool screens = !problem_.has_groups();
  if (screens && (residual_.size() == 0 || at.residual != residual_)) {
    residual_ = at.residual;
    const Estimates duals = x.estimate_all(residual_, false);
    largest_duals_ = duals.values.cwiseAbs();
    if (duals.errors.size() > 0) largest_duals_ += duals.errors;
  }
  const Level level = problem_.level(point.lambda);
  const auto term_of = [&](Index j) {
    return problem_.term(level, problem_.factor(j), x.mean_square(j));
  };
  const auto is_cleared = [&](Index j) {
    return screens && stays_out(term_of(j), bends_[j], largest_duals_[j]);
  };

  Candidates found;
  Mover mover;
  mover.least_gain = 4 * (point.noise + summation_error(eta.size(), point.objective));
  const auto search = [&](Indices columns) {
    x.hold(columns);
    jumps.renew_bends(columns);
    columns.erase(std::remove_if(columns.begin(), columns.end(), is_cleared), columns.end());
    const Matrix duals = x.cross(columns, at.residual);
    for (Index c = 0; c < length(columns); c += mover.beta.size()) {
      x.runtime().poll();
      const Index j = mover.column = columns[c];
      mover.term = term_of(j);
      mover.term.limits = penalties.limits(j);
      mover.beta.setZero(penalties.width(j));
      mover.dual = duals.middleCols(c, mover.beta.size()).transpose();
      if (jumps.search(mover)) found.push_back({j, jumps.likely_gain(mover)});
    }
  };
  // So many columns are held at a time.
  constexpr Index kBatch = 2048;
  Indices open;
  for (Index j = 0; j < x.design_cols(); ++j) {
    if (slot_of[j] >= 0 || !problem_.is_usable(j) || penalties.first_of_group(j) != j) continue;
    if (!is_cleared(j)) penalties.add_group(j, open);
    if (length(open) >= kBatch) search(std::exchange(open, {}));
  }
  if (!open.empty()) search(std::move(open));
  keep_strongest(found, limit);
  return found;
}

}  // namespace updasc
