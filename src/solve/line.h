#pragma once

#include <optional>

#include "objective/loss_bounds.h"
#include "penalty/term.h"

namespace updasc {

// The objective along one coefficient, or along one direction of a group. The loss is convex there,
// and the penalty concave on each side of zero, so it may have several minima.
struct Line {
  Term term;  // its limits are not used
  double lower = -kInfinity;
  double upper = kInfinity;
  double from = 0;  // the present value
  double dual = 0;  // the negative gradient of the loss there
  Bend bend;
  // A move must gain this much, and `slack` times its length besides.
  double least_gain = 0;
  double slack = 0;

  // False if the bend alone shows that no value is better.
  bool may_improve() const;
  // A better value, if there is one, where the loss has the given `excess`. That is called last
  // with the step to the result.
  std::optional<double> better_value(const Excess& excess) const;
};

// A quick test that a zero coefficient with this negative gradient has no better value. The bend's
// slope is above a t / (1 + m t), which with the ridge reaches |d| at some t*. Until there its
// excess is above that of a parabola with the curvature a / (1 + m t* / 2).
inline bool stays_out(const Term& term, const Bend& bend, double dual) {
  const double pull = bend.decay * std::abs(dual);
  const double spare = bend.curvature + term.ridge - pull;
  // 2 pull / root is m t*.
  const double root = spare + std::sqrt(spare * spare + 4 * term.ridge * pull);
  return root > 0 && std::abs(dual) <= term.entry(bend.curvature * root / (root + pull));
}

}  // namespace updasc
