#pragma once

#include "design/model_matrix.h"

namespace updasc {

// New columns, as combinations of a model matrix's. Column c has the entries [starts[c],
// starts[c + 1]).
struct Basis {
  Indices starts{0};
  Indices members;
  std::vector<double> shares;
  Indices groups;  // that each column comes from
  std::vector<double> mean_squares;
  std::vector<double> cancellations;  // as in Design

  Index size() const { return length(groups); }
};

struct ColumnGroup {
  Indices columns;
  bool is_unrotated = false;
};

// An orthonormal basis for each of `groups`, by Gram and Schmidt. A column that is constant, or
// that the earlier ones of its group explain, adds nothing.
//
// A column that stands alone stays as it is, and so do those of an unrotated group. For their mean
// square these get Gershgorin's bound on that of any combination of norm 1.
Basis make_basis(ModelMatrix& x, const Vector& weights, const std::vector<ColumnGroup>& groups);

}  // namespace updasc
