#pragma once

#include <deque>

#include "objective/loss_bounds.h"

namespace updasc {

// A column's bend costs several times its gradient. So each keeps its last one, a share of which
// still holds while the linear predictor stays near.
class KnownBends {
 public:
  // The bends are at the point of `bounds` from now on. It must outlive their use.
  void move_to(const LossBounds& bounds, Index columns);

  bool is_fresh(Index column) const { return known_[column].state == newest_; }
  // It has no curvature if nothing is known.
  Bend operator[](Index column);
  // Makes those of the held `columns` fresh.
  void renew(const ModelMatrix& x, const Indices& columns);

 private:
  struct Known {
    Bend bend;
    Index state = -1;  // the number of the state at which it was found
  };
  struct State {
    Vector values;
    double share_left;  // negative until it is needed
  };

  const LossBounds* bounds_ = nullptr;
  std::vector<Known> known_;
  std::deque<State> states_;  // the last few, newest first
  Index newest_ = -1;
};

}  // namespace updasc
