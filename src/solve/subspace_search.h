#pragma once

#include <deque>

#include "objective/block_model.h"
#include "solve/conditions.h"
#include "tuning.h"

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
// moves the free coefficients only, and never raises the objective.
class SubspaceSearch {
 public:
  explicit SubspaceSearch(BlockModel& model) : model_(model) {}

  void remember(Step step);
  void forget() { steps_.clear(); }
  // For when H may have changed.
  void forget_products() { changed_ = kCapacity; }
  // Moves along the remembered steps. The move then counts as part of the newest.
  void search(const Conditions& conditions);

 private:
  void follow_working_set();
  void confine_to(const Indices& free);
  Vector newton_weights(const Expansion& penalty);
  bool try_step(const Conditions& conditions, Step& step);

  BlockModel& model_;
  static constexpr Index kCapacity = tuning::kRememberedSweeps;
  Indices columns_;         // that the slots of the steps stand for
  std::deque<Step> steps_;  // newest first
  // The steps' products under H. Those among all but the `changed_` newest steps are known.
  Matrix fits_ = Matrix::Zero(kCapacity, kCapacity);
  Index changed_ = 0;
};

}  // namespace updasc
