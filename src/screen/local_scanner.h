#pragma once

#include "screen/screening.h"

namespace updasc {

// Scans a design in this process. The screening rule clears most columns from cheap estimates, and
// exact products settle the rest.
class LocalScanner final : public Scanner {
 public:
  LocalScanner(const Design& design, const ColumnPenalties& penalties, Scaling scaling)
      : design_(design), columns_(design, penalties, scaling) {}

  ScanResult scan(const ScanRequest& request) override;

 private:
  // The columns that one check could not clear.
  struct Uncleared {
    std::vector<BoundedScore> columns;
    bool is_exact = false;
    bool is_interpolated = false;
  };

  Vector allowances(const ScanRequest& request) const;
  std::vector<Uncleared> screen(const ScanRequest& request, const Vector& allowed) const;
  Candidates confirm(std::vector<BoundedScore> uncleared, const MatrixView& residual,
                     const KktCheck& check, Index limit) const;
  void note_high_correlation(const ScanRequest& request, const Candidates& strongest);

  const Design& design_;
  ScreenedColumns columns_;
  // A correlation with the residual that few columns exceeded in the last scan.
  double high_correlation_ = kInfinity;
};

// What a scan would find, given the duals of all columns with a column for each check.
ScanResult rank_duals(const Problem& problem, const Matrix& duals, const ScanRequest& request);

}  // namespace updasc
