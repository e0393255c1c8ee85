#pragma once

#include "screen/scan.h"

namespace updasc {

// Scans for groups, several responses or limits. These need the duals' signs and norms, so every
// residual is multiplied by. A group stands in the result as its first column.
class GroupScanner final : public Scanner {
 public:
  GroupScanner(Design& design, const ColumnPenalties& penalties, Scaling scaling)
      : no_extra_(design.rows(), 0), x_(design, {}, scaling, no_extra_), penalties_(penalties) {}

  ScanResult scan(const ScanRequest& request) override;

 private:
  struct Group {
    Index first;
    Index width;
    double factor;
    double mean_square;
  };

  std::vector<Group> groups_outside(const Indices& skipped) const;
  Candidates strongest(const std::vector<Group>& groups, const Estimates& duals, Index vector,
                       const KktCheck& check, const ScanRequest& request) const;

  Matrix no_extra_;
  ModelMatrix x_;
  const ColumnPenalties& penalties_;
};

}  // namespace updasc
