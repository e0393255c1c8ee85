#include "solver/path.h"

#include "solver/stepper.h"

namespace updasc {
namespace {

// Fills `points` as it goes, so that they outlast a failing design.
void follow(Stepper& stepper, const Grid& grid, Index max_size,
            const std::function<void(double)>& progress, std::vector<Point>& points) {
  while (length(points) < grid.end) {
    for (Point& point : stepper.advance(length(points))) {
      if (length(points) == grid.end) return;
      points.push_back(std::move(point));
      if (points.back().ends_path()) return;
      progress(
          std::max(static_cast<double>(points.size()) / static_cast<double>(grid.end),
                   static_cast<double>(points.back().size) / static_cast<double>(max_size + 1)));
    }
  }
}

// The given coefficients, with the unpenalized ones fitted to them.
Point starting_point(Search& search, const Point& null_model, const PathSettings& settings) {
  const Problem& problem = search.problem();
  Point start = null_model;
  for (Index at = 0; at < length(settings.start_columns); ++at) {
    const Index j = settings.start_columns[at];
    if (!problem.is_usable(j)) continue;
    start.columns.push_back(j);
    start.beta.push_back(settings.start_values[at] * problem.x.scale(j));
  }
  search.restore(start);
  return search.solver().solve(0, Scope::kUnpenalized);
}

void trace(Search& search, Point start, const PathSettings& settings, Grid& grid,
           std::vector<Point>& points) {
  const Problem& problem = search.problem();
  if (start.ends_path()) {
    points.push_back(start);
    return;
  }
  grid = make_grid(problem.penalty(), search.largest_lambda(start), settings.grid);
  if (settings.has_start) start = starting_point(search, start, settings);
  const std::unique_ptr<Stepper> stepper =
      settings.safeguard ? lookahead_stepper(search, grid, start) : printed_stepper(search, grid);
  if (!settings.swaps) {
    follow(*stepper, grid, problem.max_size, settings.progress, points);
    return;
  }
  constexpr double kPlainShare = 0.1;
  std::vector<Point> plain;
  follow(
      *stepper, grid, problem.max_size,
      [&](double share) { settings.progress(kPlainShare * share); }, plain);
  search.restore(start);
  follow(
      *swap_stepper(search, grid, plain), grid, problem.max_size,
      [&](double share) { settings.progress(kPlainShare + (1 - kPlainShare) * share); }, points);
}

}  // namespace

Path solve_path(const Problem& problem, Scanner& scanner, const PathSettings& settings) {
  Path path;
  Grid grid;
  std::vector<Point> points;
  const auto unless_design_fails = [&](const auto& work) {
    try {
      if (!path.design_failed) work();
    } catch (const DesignFailure&) {
      path.design_failed = true;
    }
  };
  Search search(problem, scanner);
  Point null_model;
  unless_design_fails([&] {
    null_model = search.fit_null_model();
    trace(search, null_model, settings, grid, points);
  });
  path.null_loss = null_model.loss;
  if (!points.empty() && points.back().ends_path()) {
    path.stop = points.back().outcome;
    path.next_size = points.back().size;
    points.pop_back();
  }
  for (Index at = 0; at < grid.end; ++at) {
    if (!grid.reported[at]) continue;
    if (at < length(points)) {
      path.points.push_back(std::move(points[at]));
    } else {
      path.unreached.push_back(grid.lambda[at]);
    }
  }
  if (settings.refit && !path.points.empty()) {
    unless_design_fails(
        [&] { path.ebic = refitted_ebic(search, null_model, path.points, *settings.refit); });
  }
  return path;
}

}  // namespace updasc
