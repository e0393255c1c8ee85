#pragma once

#include "solver/sieve.h"

namespace updasc {

// Scans a design in this process, in three sieves: a bound from the last scan, the design's
// estimates, and exact products for what neither can clear.
class LocalScanner final : public Scanner {
 public:
  LocalScanner(const Design& design, const ColumnPenalties& penalties, Scaling scaling)
      : design_(design),
        columns_(design, penalties, scaling),
        exact_reach_(design.cols()),
        known_at_(design.cols(), -1) {}

  ScanResult scan(const ScanRequest& request) override;

 private:
  struct Sifted {
    std::vector<Suspect> suspects;
    bool is_exact = false;
    bool is_blended = false;
  };

  Vector allowances(const ScanRequest& request) const;
  Vector advance_drift(const Matrix& residuals);
  std::vector<Sifted> sift(const ScanRequest& request, const Vector& allowed);
  Candidates confirm(std::vector<Suspect> suspects, const MatrixView& residual, const Probe& probe,
                     Index limit);
  void note_crowd(const ScanRequest& request, const Candidates& strongest);

  const Design& design_;
  Watchlist columns_;
  Vector last_residual_;
  // exact_reach_[j] holds for the residual of number known_at_[j], counted over all scans.
  Vector exact_reach_;
  Indices known_at_;
  Index residuals_seen_ = 0;
  // The reach that few columns passed in the last scan, over the norm of the residual.
  double crowd_ = kInfinity;
};

}  // namespace updasc
