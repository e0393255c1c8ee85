#pragma once

#include <deque>

#include "objective/block_model.h"
#include "solve/conditions.h"

namespace updasc {

// A change of the coefficients, by slot, and of the linear predictor with it.
struct Step {
  Vector beta;
  Vector eta;

  static Step none(const BlockModel& model) {
    return {Vector::Zero(model.size()), Vector::Zero(model.weights().size())};
  }
  Step& operator+=(const Step& other) {
    beta += other.beta;
    eta += other.eta;
    return *this;
  }
};

// Minimizes over the span of the last few steps of an iteration, as conjugate gradients do. It
// moves the support only, and never raises the objective.
class SubspaceSearch {
 public:
  // A step is left out if the newer ones explain all but the share `dependent` of its square.
  SubspaceSearch(BlockModel& model, Index capacity, double dependent)
      : model_(model), capacity_(capacity), dependent_(dependent) {}

  void remember(Step step);
  void forget() { steps_.clear(); }
  // Moves along the remembered steps, and returns the move.
  Step search(const Conditions& conditions);
  // Counts `further` as part of the newest step.
  void extend(const Step& further) { steps_.front() += further; }

 private:
  void follow_working_set();
  void confine_to_support();
  Vector newton_weights(const Conditions& conditions) const;
  bool try_step(const Conditions& conditions, Step& step);

  BlockModel& model_;
  Index capacity_;
  double dependent_;
  Indices columns_;         // that the slots of the steps stand for
  std::deque<Step> steps_;  // newest first
};

}  // namespace updasc
