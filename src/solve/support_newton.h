#pragma once

#include "objective/gram_model.h"
#include "solve/conditions.h"
#include "tuning.h"

namespace updasc {

// Newton's method on the support of the quadratic model. The objective never rises and the support
// never grows.
class SupportNewton {
 public:
  SupportNewton(GramModel& model, const Conditions& conditions)
      : model_(model), factor_(model.cholesky()), conditions_(conditions) {}

  void run();

 private:
  // The model along a direction: the loss changes by t^2 quadratic / 2 - t linear.
  struct Line {
    Indices slots;
    Vector direction;
    double linear = 0;
    double quadratic = 0;
    double penalty = 0;

    double noise() const { return summation_error(length(slots), penalty); }
  };
  struct Stop {
    double length = kInfinity;
    Index at = -1;  // the entry of the line that reaches zero or a limit there
  };

  Index match_support(const std::vector<std::uint8_t>& frozen);
  bool newton_step();
  bool follow_flat_direction(Index slot);
  Stop descend(const Line& line, double first_length, double noise) const;
  Line make_line(Indices slots, Vector direction, const Vector& gram_direction) const;
  double change(const Line& line, double t) const;
  bool is_within_limits(const Line& line, double t) const;
  Stop first_corner(const Line& line) const;
  void advance(const Line& line, Stop stop);

  GramModel& model_;
  Cholesky& factor_;
  const Conditions& conditions_;
  double slack_ = tuning::kCurvatureSlack;
  double last_violation_ = kInfinity;
  bool dual_is_whole_ = true;  // otherwise it is current on the unfrozen support alone
};

}  // namespace updasc
