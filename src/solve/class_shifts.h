#pragma once

#include "solve/conditions.h"

namespace updasc {

// Adding one number to a variable's coefficients for all classes changes no probability. Moves of
// one class at a time crawl along that direction, so it gets a move of its own.
class ClassShifts {
 public:
  ClassShifts(QuadraticModel& model, const Conditions& conditions);
  // Takes each variable's mean or median off its coefficients if that lowers the penalty.
  void centre();

 private:
  double best_shift(const Indices& slots) const;

  QuadraticModel& model_;
  const Conditions& conditions_;
  std::vector<Indices> variables_;  // the slots of each that has all classes in the working set
};

}  // namespace updasc
