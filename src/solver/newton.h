#pragma once

#include "solver/cholesky.h"

namespace updasc {

// What one slot is held to at the current lambda.
struct Goal {
  Term term;
  double entry = 0;
  double tolerance = 0;
  bool fixed = false;
};

// How far the factor's record of a penalty's curvature may lag, as a share of the Gram diagonal.
constexpr double kBendSlack = 0.02;

inline double summation_error(Index terms, double sum) {
  return (8 + std::sqrt(static_cast<double>(terms))) * kEpsilon * sum;
}

// Newton's method on the support of the quadratic model. The objective never rises and the support
// never grows.
class SupportNewton {
 public:
  SupportNewton(WorkingSet& set, Cholesky& factor, const std::vector<Goal>& goals)
      : set_(set), factor_(factor), goals_(goals) {}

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
    Index at = -1;  // the entry of the line that reaches zero there
  };

  Index match_support(const std::vector<std::uint8_t>& frozen);
  bool newton_step();
  bool escape(Index slot);
  Stop descend(const Line& line, double first_length, double noise) const;
  Line make_line(Indices slots, Vector direction, const Vector& gram_direction) const;
  double change(const Line& line, double t) const;
  Stop first_zero(const Line& line) const;
  void advance(const Line& line, Stop stop);

  WorkingSet& set_;
  Cholesky& factor_;
  const std::vector<Goal>& goals_;
  double slack_ = kBendSlack;
  double last_violation_ = kInfinity;
  bool gradient_is_whole_ = true;  // otherwise it is current on the unfrozen support alone
};

}  // namespace updasc
