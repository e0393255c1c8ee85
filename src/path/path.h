#pragma once

#include "path/grid.h"
#include "path/refit.h"

namespace updasc {

struct PathSettings {
  GridSettings grid;
  bool has_start = false;
  Indices start_columns;
  std::vector<double> start_values;  // on the design's own scale
  bool safeguard = true;
  bool swaps = false;
  bool relaxes = false;
  bool refits = false;
  RefitSettings refit;
  std::function<void(double)> progress = [](double /*share*/) {};
  // Sees each point that is reported, and returns whether the path should end there.
  std::function<bool(const Point&)> is_enough = [](const Point& /*point*/) { return false; };
};

struct Path {
  std::vector<Point> points;
  std::vector<double> ebic;  // of the refitted supports; empty if there were no refits
  std::vector<Point> relaxed;
  std::vector<double> unreached;
  double null_loss = 0;  // with the unpenalized columns alone
  // Why the last point is the last, if not because the grid ended or the design failed.
  Outcome stop = Outcome::kConverged;
  Index next_size = 0;  // of the model that ended the path
  bool design_failed = false;
};

Path solve_path(const Problem& problem, Scanner& scanner, const PathSettings& settings);

}  // namespace updasc
