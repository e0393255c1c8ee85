#include "path/adaptive_grid.h"

namespace updasc {

// If the gradients stayed as they are, the model would be full once T* has fallen to that of the
// last column that has room. They shrink as others enter, so that gap closes more slowly than T*
// falls, at a rate that the last part of the way shows.
void AdaptiveGrid::respace(const Point& last, Index next) {
  const Problem& problem = set_.problem();
  const Penalty& penalty = problem.penalty();
  const Index from = std::max<Index>(next - 1, 0);
  const Index left = grid_.end - 1 - from;
  if (next < due_ || left < 1 || problem.alpha == 0) return;
  due_ = next + std::max<Index>(left / 4, 1);

  Point here = last;
  here.lambda = grid_.lambda[from];
  const double level = std::log(penalty.entry(here.lambda, 1));
  if (std::isnan(lowest_level_)) lowest_level_ = std::log(penalty.entry(grid_.lambda.back(), 1));
  const Index room = problem.max_size - last.size;
  const double gap = -std::log(set_.kth_score(
      here, problem.is_scalar() ? room + 1 : set_.groups_with(room * problem.responses())));
  // An estimate that falls short is mended by the next, but one that goes too far loses points.
  constexpr double kCaution = 0.8;
  if (gap_ < kInfinity && gap < kInfinity && level < level_) {
    rate_ = (rate_ + std::clamp((gap_ - gap) / (level_ - level), 0.1, 1.0)) / 2;
  }
  const double distance = std::min(std::max(kCaution * gap / rate_, 1e-3), level - lowest_level_);
  level_ = level;
  gap_ = gap;
  for (Index step = 1; step <= left; ++step) {
    const double share = static_cast<double>(step) / static_cast<double>(left);
    grid_.lambda[from + step] = penalty.lambda_at(std::exp(level - share * distance));
  }
}

}  // namespace updasc
