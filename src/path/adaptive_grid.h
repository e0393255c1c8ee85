#pragma once

#include "path/grid.h"
#include "path/working_set.h"

namespace updasc {

// Spreads a grid over the stretch in which the model grows to its largest size. Where that ends is
// estimated from the gradients, and again whenever a part of the way is done.
class AdaptiveGrid {
 public:
  AdaptiveGrid(WorkingSet& set, Grid& grid) : set_(set), grid_(grid) {}

  // Moves the lambdas from position `next` on, if it is time to. The set holds the `last` point.
  void respace(const Point& last, Index next);

 private:
  WorkingSet& set_;
  Grid& grid_;
  Index due_ = 0;
  double lowest_level_ = std::nan("");  // the logarithm of T* at the end of the fixed grid
  // Logarithms of T* at the last estimate, and of its ratio to the end that the gradients showed.
  double level_ = 0;
  double gap_ = kInfinity;
  double rate_ = 1;
};

}  // namespace updasc
