#pragma once

#include "kernels/algebra.h"

namespace updasc {

// The saddlepoint approximation to the score S = sum w g (y - mu) of independent cases y (Dey et
// al., 2017). For a score `z` standard deviations from zero, it returns the normal deviates whose
// upper tails are P(S >= |s|) and P(S <= -|s|). One is infinite if S cannot go so far.
std::array<double, 2> saddlepoint_deviates(const Eigen::Ref<const Vector>& g, const Vector& mu,
                                           const Vector& weights, double z);

}  // namespace updasc
