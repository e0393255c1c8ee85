#pragma once

#include "path/grid.h"
#include "path/working_set.h"

namespace updasc {

// Step 3 of Algorithm 2: a way to go from the solution at one lambda to those at the next.
class Stepper {
 public:
  virtual ~Stepper() = default;
  // The finished points from grid position `next` on. There may be none yet, and the last may be
  // one that ends the path.
  virtual std::vector<Point> advance(Index next) = 0;
};

// Solves several lambdas on the working set, then checks them all in one scan. It hands over to the
// next kind once the model is large.
std::unique_ptr<Stepper> lookahead_stepper(WorkingSet& set, const Grid& grid, const Point& start);
// For a large set: one lambda at a time, with many columns admitted at each scan.
std::unique_ptr<Stepper> large_stepper(WorkingSet& set, const Grid& grid);
// For a pure ridge on many columns, in a small subspace of them. Null for any other problem.
std::unique_ptr<Stepper> ridge_stepper(WorkingSet& set, const Grid& grid, const Point& start);
// Algorithm 1 as the paper prints it, on all columns.
std::unique_ptr<Stepper> printed_stepper(WorkingSet& set, const Grid& grid);
// Swaps selected columns for unselected ones. It never does worse than the path without swaps.
std::unique_ptr<Stepper> swap_stepper(WorkingSet& set, const Grid& grid, const Point& start);

}  // namespace updasc
