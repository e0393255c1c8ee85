#pragma once

#include "kernels/algebra.h"
#include "penalty/term.h"

namespace updasc {

enum class Moves {
  kThresholding,  // to a coordinate-wise minimizer
  kLocal,         // to a stationary point, for a model that cannot be trusted with jumps
};

using Segment = Eigen::Ref<const Vector>;

// The move of a group of coefficients b that pays `term` for its norm. The loss has the negative
// gradient d, and the curvature a in every direction. So the move is that of one coefficient along
// v = b + (d - ridge b) / (a + ridge), as in Jiao, Jin and Lu (2017).
//
// The new coefficients go into `to`. The result's own `to` is how far they are from b.
inline Move group_move(const Term& term, Moves moves, const Segment& b, const Segment& d, double a,
                       Eigen::Ref<Vector> to) {
  if (b.size() == 1) {
    const Move move =
        moves == Moves::kLocal ? term.local_move(b[0], d[0], a) : term.best_move(b[0], d[0], a);
    to[0] = move.to;
    return {std::abs(move.to - b[0]), move.gain, move.violation};
  }
  const double total = a + term.ridge;
  const double size = b.norm();
  to = b + (d - term.ridge * b) / total;
  const double length = to.norm();
  const double new_size =
      moves == Moves::kLocal
          ? std::max(length - (term.slope(size) - term.ridge * size) / total, 0.0)
          : term.best_move(0, total * length, a).to;
  to *= new_size > 0 ? new_size / length : 0;

  Move move{(to - b).norm()};
  move.gain = (to - b).dot(d) - a * move.to * move.to / 2 + term.value(size) - term.value(new_size);
  if (moves == Moves::kLocal && size > 0) {
    move.violation = (d - term.slope(size) / size * b).norm();
  } else {
    // As in Term::best_move().
    const bool is_long = moves == Moves::kThresholding && move.to > 1e-3 * size;
    move.violation = is_long ? 2 * move.gain / move.to : total * move.to;
  }
  return move;
}

}  // namespace updasc
