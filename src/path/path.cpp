#include "path/path.h"

#include "path/largest_lambda.h"

namespace updasc {

// Algorithm 2. The steps have the paper's numbers.
void Path::advance(Index count) {
  unless_design_fails([&] {
    if (!std::exchange(has_begun_, true)) begin();
    if (stepper_) continuation(count);
  });
}

// 1. x_{lambda_0} = 0, apart from what is not penalized, and lambda_s = gamma^s lambda_0.
void Path::begin() {
  set_.restart({}, set_.is_large(set_.unpenalized_columns()));
  null_model_ = set_.solve({0, Scope::kUnpenalized});
  if (null_model_.ends_path()) return points_.push_back(null_model_);
  grid_ = make_grid(problem_.penalty(), largest_lambda(set_, null_model_), settings_.grid);
  if (settings_.grid.is_adaptive) adaptive_.emplace(set_, grid_);
  choose_stepper(settings_.has_start ? given_start() : null_model_);
}

void Path::choose_stepper(const Point& start) {
  if (!settings_.safeguard) {
    stepper_ = printed_stepper(set_, grid_);
  } else if (settings_.swaps) {
    stepper_ = swap_stepper(set_, grid_, start);
  } else {
    stepper_ = ridge_stepper(set_, grid_, start);
  }
  if (!stepper_) stepper_ = lookahead_stepper(set_, grid_, start);
}

// 2. For s = 1, 2, ...:
void Path::continuation(Index count) {
  while (length(points_) < grid_.position_after(count)) {
    // 4. Stop if the model has more than `max_size` variables, by default n / log n.
    // PointSolver::describe() marks such a point, as it does one that is separated or saturated.
    if (!points_.empty() && points_.back().ends_path()) return;
    const Point& last = points_.empty() ? null_model_ : points_.back();
    if (std::exchange(was_refitted_, false)) {
      set_.return_to(last);
      // Any other stepper may have lost its model.
      if (!settings_.swaps) choose_stepper(last);
    }
    if (adaptive_) adaptive_->respace(last, length(points_));
    // 3. Run Algorithm 1 at lambda_s from the solution at lambda_{s-1}, which the working set
    // holds.
    for (Point& point : stepper_->advance(length(points_))) {
      const auto size = static_cast<double>(point.size);
      if (length(points_) < grid_.end) points_.push_back(std::move(point));
      settings_.progress(
          std::max(static_cast<double>(points_.size()) / static_cast<double>(grid_.end),
                   size / static_cast<double>(problem_.max_size + 1)));
    }
  }
}

// The given coefficients, with the unpenalized ones fitted to them.
Point Path::given_start() {
  Point start = null_model_;
  for (Index at = 0; at < length(settings_.start_columns); ++at) {
    const Index j = settings_.start_columns[at];
    if (!problem_.is_usable(j)) continue;
    start.columns.push_back(j);
    start.beta.push_back(settings_.start_values[at] * problem_.x.scale(j));
  }
  if (!set_.is_large() && set_.is_large(length(start.columns))) {
    set_.restart(start, true);
  } else {
    set_.restore(start);
  }
  // Undoing the scaling may leave a coefficient a rounding error outside its limits.
  set_.solver().conditions({}).clamp(set_.model().betas());
  return set_.solve({0, Scope::kUnpenalized});
}

void Path::raise_max_size(Index size) {
  problem_.max_size = size;
  if (stepper_ && !points_.empty() && points_.back().outcome == Outcome::kTooLarge) {
    points_.pop_back();
  }
}

// 6. The output: the points at the lambdas that were asked for.
Stretch Path::stretch(Index first, Index end) const {
  Stretch found;
  found.design_failed = design_failed_;
  const bool has_ended = !points_.empty() && points_.back().ends_path();
  const Index solved = length(points_) - (has_ended ? 1 : 0);
  if (has_ended && (!stepper_ || solved < grid_.position_after(end))) {
    found.stop = points_.back().outcome;
  }
  for (Index at = grid_.position_after(first), count = first; at < grid_.end; ++at) {
    if (!grid_.reported[at]) continue;
    if (at < solved && count++ < end) {
      found.points.push_back(points_[at]);
    } else {
      found.unreached.push_back(grid_.lambda[at]);
    }
  }
  return found;
}

const Point& Path::last_on_the_way() const {
  return length(points_) > 1 ? points_[points_.size() - 2] : null_model_;
}

std::vector<double> Path::ebic(const std::vector<Point>& points, const RefitSettings& settings) {
  std::vector<double> found;
  was_refitted_ = true;
  unless_design_fails([&] { found = refitted_ebic(set_, null_model_, points, settings); });
  return found;
}

std::vector<Point> Path::relaxed(const std::vector<Point>& points) {
  std::vector<Point> found;
  was_refitted_ = true;
  unless_design_fails([&] { found = relaxed_points(set_, points); });
  return found;
}

// The points so far outlast a design that fails.
template <typename Work>
void Path::unless_design_fails(const Work& work) {
  try {
    if (design_failed_) return;
    if (has_begun_) set_.hold();
    work();
  } catch (const DesignFailure&) {
    design_failed_ = true;
  }
}

}  // namespace updasc
