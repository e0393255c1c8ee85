#pragma once

#include "kernels/algebra.h"

namespace updasc {

// The Hessian of the penalties: diag(diagonal), less r r' for each group, where r is the group's
// part of `radial`.
struct Curvature {
  Vector diagonal;
  Vector radial;   // empty without groups
  Indices groups;  // each entry's, as its first entry; likewise

  bool is_radial(Index at) const { return radial.size() > 0 && radial[at] != 0; }
  // The entry of the second part.
  double coupling(Index a, Index b) const {
    return is_radial(a) && groups[a] == groups[b] ? radial[a] * radial[b] : 0;
  }
  // The second part times x.
  Vector couple(const Vector& x) const {
    Vector product = Vector::Zero(x.size());
    for (Index at = 0; at < radial.size(); ++at) product[groups[at]] += radial[at] * x[at];
    for (Index at = radial.size() - 1; at >= 0; --at)
      product[at] = radial[at] * product[groups[at]];
    return product;
  }
  Vector times(const Vector& x) const {
    if (radial.size() == 0) return diagonal.cwiseProduct(x);
    return diagonal.cwiseProduct(x) - couple(x);
  }
};

}  // namespace updasc
