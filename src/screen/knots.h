#pragma once

#include <cmath>

#include "kernels/algebra.h"

namespace updasc {

// A residual as a sum of two knots with shares of 0 or more, and the norm of what that misses.
struct Interpolation {
  Index first = 0;
  Index second = 0;
  double first_share = 1;
  double second_share = 0;
  double missed = 0;

  bool is_knot() const { return first == second; }
};

// The residuals along a path lie near a broken line through a few of them, its knots. A scan need
// multiply by those alone, and bounds the products with the others.
struct Knots {
  Indices residuals;                          // in order, with the first and the last
  std::vector<Interpolation> interpolations;  // of every residual
};

// The norm of r is that of r * sqrt(inverse_weights). An interpolation of residual i misses at most
// allowances[i].
Knots choose_knots(const Matrix& residuals, const Vector& inverse_weights, const Vector& allowances,
                   const Kernels& kernels);

}  // namespace updasc
