#pragma once

#include "kernels/kernels.h"
#include "penalty/penalty.h"

namespace updasc {

struct GridSettings {
  Index count = 0;
  double min_ratio = 0;
  std::vector<double> requested;  // decreasing; empty asks for the default grid
  bool is_adaptive = false;       // see AdaptiveGrid
  bool lead_in = true;            // reach the first requested value through the default grid
  bool fill_gaps = true;          // and likewise cross wide gaps between requested values
};

struct Grid {
  std::vector<double> lambda;
  std::vector<bool> reported;
  // The values from here on are only looked ahead at. They make a request for part of the default
  // grid repeat the default path step for step.
  Index end = 0;

  // The position that follows the first `count` reported values.
  Index position_after(Index count) const {
    Index at = 0;
    for (; at < end && count > 0; ++at) count -= static_cast<Index>(reported[at]);
    return at;
  }

  void add(double value, bool is_reported) {
    lambda.push_back(value);
    reported.push_back(is_reported);
    if (is_reported) end = length(lambda);
  }
};

// The default values are geometric in T*, from the one at `largest` down.
inline Grid make_grid(const Penalty& penalty, double largest, const GridSettings& settings) {
  const double ratio =
      std::pow(settings.min_ratio, 1 / static_cast<double>(std::max<Index>(settings.count - 1, 1)));
  const auto threshold = [&](double lambda) { return penalty.entry(lambda, 1); };
  const auto standard = [&](Index step) { return threshold(largest) * std::pow(ratio, step); };
  const Index count = largest > 0 ? settings.count : 0;

  Grid grid;
  Index step = 0;
  for (const double lambda : settings.requested) {
    const bool first = grid.end == 0;
    const double lowest = threshold(lambda) / (first ? 1 - 1e-9 : std::sqrt(ratio));
    for (; step < count && standard(step) > lowest; ++step) {
      if (first ? settings.lead_in : settings.fill_gaps) {
        grid.add(penalty.lambda_at(standard(step)), false);
      }
    }
    grid.add(lambda, true);
    while (step < count && standard(step) > threshold(lambda) * std::sqrt(ratio)) ++step;
  }
  for (; step < count; ++step) {
    grid.add(penalty.lambda_at(standard(step)), settings.requested.empty());
  }
  return grid;
}

}  // namespace updasc
