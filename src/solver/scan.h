#pragma once

#include "solver/problem.h"
#include "solver/ranking.h"

namespace updasc {

// What to look for with one residual. A column's score is its gradient over its threshold.
struct Probe {
  Level level;
  double curvature = 1;  // of the loss and the fixed ridge, along a column of mean square 1
  double margin = 0;     // what entering must gain
  double noise = 0;
  double floor = 1;  // scores up to this are of no interest
  Index residual = 0;

  // With a margin this is a lower bound: a gradient d gains at most (d^2 - entry^2) / 2a.
  double threshold(const Penalty& penalty, double factor, double spread) const {
    const double a = curvature * spread;
    double entry = level.term(penalty, factor).entry(a);
    if (margin > 0) entry = std::sqrt(entry * entry + 2 * a * margin);
    return entry + noise * std::sqrt(spread);
  }
};

struct ScanRequest {
  Matrix residuals;  // in the design's rows
  std::vector<Probe> probes;
  Indices skipped;
  Index limit = 0;
};

// For each probe, the `limit` strongest columns above its floor, by their exact scores.
using ScanResult = std::vector<Candidates>;

class Scanner {
 public:
  virtual ~Scanner() = default;
  virtual ScanResult scan(const ScanRequest& request) = 0;
};

}  // namespace updasc
