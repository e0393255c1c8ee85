#pragma once

#include "screen/ranking.h"
#include "solve/jumps.h"

namespace updasc {

// A zero coefficient under a likelihood may gain by a jump, however small its gradient: the loss
// can be much flatter along its column than on average. This finds such columns outside the working
// set.
class Entrants {
 public:
  Entrants(const Problem& problem, KnownBends& bends) : problem_(problem), bends_(bends) {}

  // Up to `limit` columns or groups without a slot that would lower the objective of `point`. It
  // changes the columns that the design holds.
  Candidates find(const Point& point, const std::vector<std::int32_t>& slot_of, Index limit);

 private:
  const Problem& problem_;
  KnownBends& bends_;
  Vector residual_;
  Vector largest_duals_;  // that the columns can have with that residual
};

}  // namespace updasc
