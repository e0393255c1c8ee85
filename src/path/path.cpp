#include "path/path.h"

#include "path/largest_lambda.h"
#include "path/stepper.h"

namespace updasc {
namespace {

// The points along a grid. It outlasts a failing design, so that the path so far is not lost.
struct Trail {
  Point null_model;
  Grid grid;
  std::vector<Point> points;
};

using Progress = std::function<void(double)>;
using IsEnough = std::function<bool(const Point&)>;

// Steps 2 to 4 of Algorithm 2.
void continuation(Stepper& stepper, const Grid& grid, Index max_size, const Progress& progress,
                  const IsEnough& is_enough, std::vector<Point>& points) {
  // 2. For s = 1, 2, ...:
  while (length(points) < grid.end) {
    // 3. Run Algorithm 1 at lambda_s from the solution at lambda_{s-1}, which the working set
    // holds.
    for (Point& point : stepper.advance(length(points))) {
      if (length(points) == grid.end) return;
      points.push_back(std::move(point));
      // 4. Stop if the model has more than `max_size` variables, by default n / log n.
      // PointSolver::describe() marks such a point, as it does one that is separated or saturated.
      if (points.back().ends_path()) return;
      if (grid.reported[points.size() - 1] && is_enough(points.back())) return;
      progress(
          std::max(static_cast<double>(points.size()) / static_cast<double>(grid.end),
                   static_cast<double>(points.back().size) / static_cast<double>(max_size + 1)));
    }
  }
}

// The given coefficients, with the unpenalized ones fitted to them.
Point given_start(WorkingSet& set, const Point& null_model, const PathSettings& settings) {
  const Problem& problem = set.problem();
  Point start = null_model;
  for (Index at = 0; at < length(settings.start_columns); ++at) {
    const Index j = settings.start_columns[at];
    if (!problem.is_usable(j)) continue;
    start.columns.push_back(j);
    start.beta.push_back(settings.start_values[at] * problem.x.scale(j));
  }
  if (!set.is_large() && set.is_large(length(start.columns))) {
    set.restart(start, true);
  } else {
    set.restore(start);
  }
  // Undoing the scaling may leave a coefficient a rounding error outside its limits.
  set.solver().conditions({}).clamp(set.model().betas());
  return set.solve({0, Scope::kUnpenalized});
}

// Algorithm 2, UPDASC. The steps have the paper's numbers.
void run_updasc(WorkingSet& set, const PathSettings& settings, Trail& trail) {
  const Problem& problem = set.problem();
  // 1. x_{lambda_0} = 0, apart from what is not penalized, and lambda_s = gamma^s lambda_0.
  set.restart({}, set.is_large(set.unpenalized_columns()));
  trail.null_model = set.solve({0, Scope::kUnpenalized});
  if (trail.null_model.ends_path()) {
    trail.points.push_back(trail.null_model);
    return;
  }
  trail.grid = make_grid(problem.penalty(), largest_lambda(set, trail.null_model), settings.grid);
  const Grid& grid = trail.grid;
  const Point start =
      settings.has_start ? given_start(set, trail.null_model, settings) : trail.null_model;

  // 2 to 4.
  std::unique_ptr<Stepper> stepper = settings.safeguard ? nullptr : printed_stepper(set, grid);
  if (!stepper && !settings.swaps) stepper = ridge_stepper(set, grid, start);
  if (!stepper) stepper = lookahead_stepper(set, grid, start);
  if (!settings.swaps) {
    continuation(*stepper, grid, problem.max_size, settings.progress, settings.is_enough,
                 trail.points);
    return;
  }
  // With swaps the grid is followed twice, so that no point is worse than without them.
  constexpr double kUnswappedShare = 0.1;
  std::vector<Point> unswapped;
  continuation(
      *stepper, grid, problem.max_size,
      [&](double share) { settings.progress(kUnswappedShare * share); }, PathSettings().is_enough,
      unswapped);
  set.restore(start);
  continuation(
      *swap_stepper(set, grid, unswapped), grid, problem.max_size,
      [&](double share) { settings.progress(kUnswappedShare + (1 - kUnswappedShare) * share); },
      settings.is_enough, trail.points);
}

// 6. The output: the points at the lambdas that were asked for.
void report(Trail trail, Path& path) {
  std::vector<Point>& points = trail.points;
  path.null_loss = trail.null_model.loss;
  if (!points.empty() && points.back().ends_path()) {
    path.stop = points.back().outcome;
    path.next_size = points.back().size;
    points.pop_back();
  }
  for (Index at = 0; at < trail.grid.end; ++at) {
    if (!trail.grid.reported[at]) continue;
    if (at < length(points)) {
      path.points.push_back(std::move(points[at]));
    } else {
      path.unreached.push_back(trail.grid.lambda[at]);
    }
  }
}

}  // namespace

Path solve_path(const Problem& problem, Scanner& scanner, const PathSettings& settings) {
  Path path;
  const auto unless_design_fails = [&](const auto& work) {
    try {
      if (!path.design_failed) work();
    } catch (const DesignFailure&) {
      path.design_failed = true;
    }
  };
  // Swaps and the printed algorithm need the Gram matrix, however large.
  WorkingSet set(problem, scanner, settings.safeguard && !settings.swaps);
  Trail trail;
  unless_design_fails([&] { run_updasc(set, settings, trail); });
  const Point null_model = trail.null_model;
  report(std::move(trail), path);
  if (settings.refits && !path.points.empty()) {
    unless_design_fails(
        [&] { path.ebic = refitted_ebic(set, null_model, path.points, settings.refit); });
  }
  if (settings.relaxes) {
    unless_design_fails([&] { path.relaxed = relaxed_points(set, path.points); });
  }
  return path;
}

}  // namespace updasc
