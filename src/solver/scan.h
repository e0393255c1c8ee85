#pragma once

#include "solver/problem.h"
#include "solver/shortlist.h"

namespace updasc {

// What to look for with one residual. A column's score is its gradient over its threshold.
struct Probe {
  Level level;
  double curvature = 1;  // of the loss, along a column of mean square 1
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

// Scans a design in this process, in three sieves: a bound from the last scan, the design's
// estimates, and exact products for what neither can clear.
class LocalScanner final : public Scanner {
 public:
  LocalScanner(const Design& design, const ColumnPenalties& penalties, Scaling scaling);

  ScanResult scan(const ScanRequest& request) override;

 private:
  class Sieve;

  bool columns_are_alike() const {
    return penalties_.factors.size() == 0 && scaling_.center && scaling_.standardize;
  }
  Vector advance_drift(const Matrix& residuals);
  Candidates confirm(std::vector<Suspect> suspects, const MatrixView& residual, const Probe& probe,
                     Index limit, Candidates& known) const;

  const Design& design_;
  const ColumnPenalties& penalties_;
  Scaling scaling_;
  std::vector<std::uint8_t> eligible_;
  Vector inverse_scales_;
  // The gradient of column j, over its norm, is at most reach_[j] + drift_, where drift_ is the
  // distance that the residual has travelled from scan to scan.
  Vector reach_;
  double drift_ = 0;
  Vector last_residual_;
  Vector inverse_weights_;
};

}  // namespace updasc
