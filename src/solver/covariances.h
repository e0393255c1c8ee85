#pragma once

#include "solver/scan.h"

namespace updasc {

// A quadratic loss over all usable columns at once. It gives every Gram entry and gradient without
// another pass over the rows.
class Covariances {
 public:
  // `origin` is the loss where all coefficients are zero.
  Covariances(const Problem& problem, const Evaluation& origin);

  double gram(Index j, Index k) const { return gram_(position_[j], position_[k]); }
  double linear(Index j) const { return linear_[position_[j]]; }

  // What a scan finds with the residual of each of `points`, which have one probe each.
  ScanResult scan(const std::vector<Point>& points, const ScanRequest& request) const;

 private:
  const Problem& problem_;
  Indices columns_;
  Indices position_;  // of each usable column in `columns_`
  Matrix gram_;
  Vector linear_;
};

}  // namespace updasc
