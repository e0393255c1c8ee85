#pragma once

#include "kernels/algebra.h"
#include "penalty/term.h"

namespace updasc {

enum class Moves {
  kThresholding,  // to a coordinate-wise minimizer
  kLocal,         // to a stationary point, for a model that cannot be trusted with jumps
};

using Segment = Eigen::Map<const Vector>;

// The move of a group of coefficients b that pays `term` for its norm. The loss has the negative
// gradient d, and at most the curvature a in any direction. So the move is that of one coefficient
// along v = b + (d - ridge b) / (a + ridge), as in Jiao, Jin and Lu (2017).
//
// The new coefficients go into `to`. The result's own `to` is how far they are from b.
Move group_move(const Term& term, Moves moves, const Segment& b, const Segment& d, double a,
                double* to);

}  // namespace updasc
