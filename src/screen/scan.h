#pragma once

#include "objective/problem.h"
#include "screen/ranking.h"

namespace updasc {

// A test of the optimality (KKT) condition of the zero coefficients, |d_j| <= T*, at one residual.
// A column's score is |d_j| over its threshold, so it violates the condition above 1.
struct KktCheck {
  Level level;
  double curvature = 1;  // of the loss and the fixed ridge, along a column of mean square 1
  double margin = 0;     // what entering must gain
  double noise = 0;
  double floor = 1;    // scores up to this are of no interest
  Index residual = 0;  // which column of the request's

  // T* for one kind of column, with room for rounding error.
  // With a margin this is a lower bound: a gradient d gains at most (d^2 - entry^2) / 2a.
  double entry(const Penalty& penalty, double factor, double mean_square) const {
    const double a = curvature * mean_square;
    double own = level.term(penalty, factor).entry(a);
    if (margin > 0) own = std::sqrt(own * own + 2 * a * margin);
    return own + noise * std::sqrt(mean_square);
  }
};

struct ScanRequest {
  Matrix residuals;  // in the design's rows
  std::vector<KktCheck> checks;
  Indices skipped;
  Index limit = 0;
};

// For each check, the `limit` strongest columns above its floor, by their exact scores.
using ScanResult = std::vector<Candidates>;

class Scanner {
 public:
  virtual ~Scanner() = default;
  virtual ScanResult scan(const ScanRequest& request) = 0;
};

}  // namespace updasc
