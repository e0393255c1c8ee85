#pragma once

#include "path/working_set.h"

namespace updasc {

struct RefitSettings {
  double sample_size = 0;  // what the rows count as, given the meaning of their weights
  // For counts, what each row's squared residual is multiplied by in the dispersion; else empty.
  Vector dispersion_weights;
  double least_dispersion = 1;
  double known_variance = 0;  // of a linear model's noise; 0 if the loss shows it
};

// The extended BIC of each point's support, refitted without the penalty. It is NaN from where the
// criterion has stopped falling for good.
std::vector<double> refitted_ebic(WorkingSet& set, const Point& null_model,
                                  const std::vector<Point>& points, const RefitSettings& settings);

// The points with their supports refitted, for as long as that has a solution.
std::vector<Point> relaxed_points(WorkingSet& set, const std::vector<Point>& points);

}  // namespace updasc
