#include "solver/stepper.h"

namespace updasc {
namespace {

// No choice here may depend on the number of rows, the kind of matrix or the machine: a nonconvex
// path depends on the working set, and equivalent inputs must give the same path.
class Lookahead final : public Stepper {
 public:
  Lookahead(Search& search, const Grid& grid, Point start)
      : search_(search), grid_(grid), last_good_(std::move(start)) {}

  std::vector<Point> advance(Index next) override {
    search_.expect(grid_.end - next);
    std::vector<Point> points = solve_ahead(next);
    // A point that ends the path gets one more try, with the columns that its scan found.
    if (points.front().ends_path() && ended_at_ == next) return points;

    const Index limit = admission_limit(points.back().size);
    const ScanResult found = search_.check(points, limit, outlook(next + length(points) - 1));
    Index cleared = 0;
    while (cleared < length(points) && !is_violated(found[cleared])) ++cleared;
    if (cleared == length(points) && points.back().ends_path()) return points;
    if (cleared > 0) {
      last_good_ = points[cleared - 1];
      search_.trim(3 * limit / 2 + last_good_.size / 4, points);
      spent_ = 0;
    }

    // Outside the Gaussian family a wasted solve costs more than another scan.
    const bool cheap_solves = search_.problem().family.is_quadratic();
    if (cleared < length(points)) {
      const Point& failed = points[cleared];
      if (failed.ends_path()) ended_at_ = next + cleared;
      search_.restore(failed.ends_path() ? last_good_ : failed);
      spent_ = failed.iterations;
      depth_ = cheap_solves ? std::max<Index>((depth_ + cleared) / 2, 3) : (cleared + 3) / 2;
    } else {
      depth_ = std::min(cheap_solves ? 2 * depth_ + 1 : depth_ + 1, kDeepest);
    }
    admit(found, cleared, limit);
    const bool more_waiting = length(found.back()) == limit;
    horizon_ = more_waiting ? found.back().back().score * standing(points.back()) : 0;
    points.resize(cleared);
    return points;
  }

 private:
  static constexpr Index kDeepest = 15;

  // A column costs its row of the Gram matrix, and may save a scan of all columns.
  Index admission_limit(Index size) const {
    const Index affordable = search_.usable_columns() / (3 * search_.set().size() + 300);
    return 8 + size / 14 + std::min(affordable, 20 + size);
  }

  // The threshold against the size of the residual, which chance gradients are proportional to.
  double standing(const Point& point) const {
    return search_.problem().penalty().entry(point.lambda, 1) / std::sqrt(point.loss);
  }

  std::vector<Point> solve_ahead(Index next) {
    std::vector<Point> points;
    const Index end = std::min(next + 4 * kDeepest, length(grid_.lambda));
    // A column that enters with a jump spoils more of the points after it.
    const double caution = search_.problem().penalty().slope(0, 1) < kInfinity ? 1.06 : 1.18;
    // A point that does not move adds nothing to the scan's work.
    for (Index at = next, moved = 0; at < end && moved < depth_; ++at) {
      points.push_back(search_.solver().solve(grid_.lambda[at]));
      moved += at == next || points.back().iterations > 0 ? 1 : 0;
      if (points.back().ends_path()) break;
      if (at > next && standing(points.back()) < caution * horizon_) break;
    }
    points.front().iterations += spent_;
    return points;
  }

  // The last point also looks for the columns that the next lambdas will need: those above this
  // share of their threshold.
  std::optional<double> outlook(Index last) const {
    const Index horizon = std::min(last + 2 * depth_ + 8, length(grid_.lambda) - 1);
    if (horizon == last || grid_.lambda[last] == 0) return std::nullopt;
    const Penalty& penalty = search_.problem().penalty();
    return penalty.entry(grid_.lambda[horizon], 1) / penalty.entry(grid_.lambda[last], 1);
  }

  bool is_violated(const Candidates& found) const {
    const double floor = 1 + search_.problem().thresh / 2;
    return std::any_of(found.begin(), found.end(),
                       [&](const Candidate& candidate) { return candidate.score > floor; });
  }

  void admit(const ScanResult& found, Index cleared, Index limit) {
    Indices columns;
    const auto add = [&](const Candidates& candidates, Index most) {
      for (const Candidate& candidate : candidates) {
        if (length(columns) >= most) return;
        if (std::find(columns.begin(), columns.end(), candidate.column) == columns.end()) {
          columns.push_back(candidate.column);
        }
      }
    };
    for (Index i = cleared; i + 1 < length(found); ++i) add(found[i], limit);
    // Gram rows are computed kGroup at a time.
    add(found.back(), std::max(kGroup, (length(columns) + limit) / kGroup * kGroup));
    search_.set().admit(columns);
  }

  Search& search_;
  const Grid& grid_;
  Point last_good_;
  Index depth_ = search_.problem().family.is_quadratic() ? 13 : 7;
  double horizon_ = 0;  // the standing below which columns outside the set are likely to enter
  Index ended_at_ = -1;
  Index spent_ = 0;  // iterations of the failed tries at the next lambda
};

}  // namespace

std::unique_ptr<Stepper> lookahead_stepper(Search& search, const Grid& grid, const Point& start) {
  return std::make_unique<Lookahead>(search, grid, start);
}

}  // namespace updasc
