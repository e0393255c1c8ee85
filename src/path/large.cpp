#include "path/copies.h"
#include "path/stepper.h"
#include "tuning.h"

namespace updasc {
namespace {

// Here a solve costs more than a scan, and most of it goes on the last digits. So each lambda is
// solved roughly until the scans find no more columns, and only then in full.
class Large final : public Stepper {
 public:
  Large(WorkingSet& set, const Grid& grid) : set_(set), grid_(grid), copies_(set) {}

  std::vector<Point> advance(Index next) override {
    const Problem& problem = set_.problem();
    const double lambda = grid_.lambda[next];
    const bool convex = problem.penalty().is_convex();
    const double near = convex ? tuning::kNearThreshold : tuning::kNearNonconvexThreshold;
    Index iterations = 0;
    const auto solve = [&](double accuracy) {
      Point point = solve_to(lambda, accuracy);
      point.iterations = iterations += point.iterations;
      return point;
    };

    double accuracy = has_strong_set_ ? 0 : tuning::kRoughAccuracy;
    // Columns may leave and come back here, so these rounds are bounded. Below, the set only grows.
    constexpr Index kMostRounds = 100;
    for (Index round = 0; round < kMostRounds && accuracy > 0; ++round) {
      if (set_.model().size() == set_.usable_columns()) break;
      const Point rough = solve(accuracy);
      if (rough.ends_path() && rough.outcome != Outcome::kTooLarge) break;
      if (rough.size > share_of(problem.max_size, 1 + tuning::kSizeAllowance)) return {rough};
      const Candidates scanned = scan(rough, near);
      if (!convex) set_.trim(lambda, share_of_groups(rough, tuning::kLargeZerosPerVariable), {});
      const Candidates found = copies_.admit(scanned);
      if (accuracy < tuning::kRoughAccuracy) {
        if (violators(found) == 0) accuracy = 0;
      } else if (violators(found) <= share_of_groups(rough, tuning::kFewViolators)) {
        accuracy = convex ? 0 : tuning::kSettledAccuracy;
      }
    }

    // The scan that finds no violation also finds the strong set of the next lambda.
    const bool is_last = next + 1 == length(grid_.lambda) || lambda == 0;
    const double ratio = is_last ? 1
                                 : problem.penalty().entry(grid_.lambda[next + 1], 1) /
                                       problem.penalty().entry(lambda, 1);
    // On a convex path a dual seldom moves faster than lambda: Tibshirani et al.'s (2012) rule.
    const double floor = convex ? std::max(2 * ratio - 1, 0.0) : ratio;
    for (;;) {
      const Point point = solve(0);
      if (point.outcome == Outcome::kTooLarge) return {point};
      Candidates found = scan(point, floor);
      has_strong_set_ = convex && length(found) < limit(point);
      while (!has_strong_set_ && !found.empty() && found.back().score <= ratio) found.pop_back();
      const bool finished = violators(found) == 0;
      if (finished) set_.trim(lambda, share_of_groups(point, tuning::kLargeZerosPerVariable), {});
      const bool any_original = violators(copies_.admit(found)) > 0;
      if (finished) return {point};
      // The promise holds for a copy too, if rounding makes it a violator.
      if (!any_original) set_.admit(columns_of({found.begin(), found.begin() + violators(found)}));
    }
  }

 private:
  // `accuracy` is a share of T*, or 0 for `thresh`.
  Point solve_to(double lambda, double accuracy) {
    const Problem& problem = set_.problem();
    // A ridge has no threshold, and any solution shows what it needs.
    const double threshold = problem.penalty().entry(problem.alpha * lambda, 1);
    Target target{lambda, Scope::kAll,
                  threshold > 0 || accuracy == 0 ? accuracy * threshold : kInfinity};
    if (accuracy == tuning::kRoughAccuracy) {
      target.most_iterations = tuning::kRoughIterations;
    } else if (set_.is_large() &&
               set_.model().size() <=
                   (problem.is_scalar() ? tuning::kLargestFallback : tuning::kLargestGroupedSet)) {
      Point point = set_.solve({lambda, Scope::kAll, target.tolerance, tuning::kPatientIterations});
      if (point.outcome != Outcome::kNotConverged) return point;
      set_.restart(point, false);
    }
    return set_.solve(target);
  }

  Index limit(const Point& point) const {
    const Problem& problem = set_.problem();
    if (problem.alpha * point.lambda == 0) {
      return (problem.max_size + 1) * (problem.has_groups() ? 1 : problem.responses());
    }
    return set_.groups_with(std::max(share_of(set_.coefficients_of(point), tuning::kLargeAdmission),
                                     tuning::kLeastLargeAdmission));
  }

  // A share of the groups of `point`.
  Index share_of_groups(const Point& point, double share) const {
    return share_of(set_.groups_with(set_.coefficients_of(point)), share);
  }

  Candidates scan(const Point& point, double floor) {
    return set_.find_violations({point}, limit(point), floor).front();
  }

  Index violators(const Candidates& found) const {
    const double floor = 1 + set_.problem().thresh / 2;
    return std::count_if(found.begin(), found.end(),
                         [&](const Candidate& column) { return column.score > floor; });
  }

  WorkingSet& set_;
  const Grid& grid_;
  CopyFilter copies_;
  bool has_strong_set_ = false;  // all of it, so that the rough solves can be spared
};

}  // namespace

std::unique_ptr<Stepper> large_stepper(WorkingSet& set, const Grid& grid) {
  return std::make_unique<Large>(set, grid);
}

}  // namespace updasc
