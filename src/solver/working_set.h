#pragma once

#include <optional>

#include "solver/covariances.h"
#include "solver/square.h"

namespace updasc {

struct Slot {
  Index column = 0;
  double factor = 0;
  double spread = 0;
  double norm = 0;  // the square root of the spread
  double beta = 0;
  double linear = 0;
  bool linked = false;
};

// The columns that the solver works on, and the quadratic model of the loss over them:
// beta' G beta / 2 - linear' beta, whose negative gradient is linear - G beta.
//
// A loss that is not quadratic renews G often, so it pays only for the slots that it links. The
// others have a rough diagonal and no coupling.
class WorkingSet {
 public:
  explicit WorkingSet(const Problem& problem);

  Index size() const { return length(slots_); }
  Slot& operator[](Index slot) { return slots_[slot]; }
  const Slot& operator[](Index slot) const { return slots_[slot]; }
  double gram(Index row, Index column) const { return gram_(row, column); }
  double& gradient(Index slot) { return gradient_[slot]; }
  double gradient(Index slot) const { return gradient_[slot]; }
  const Kernels& kernels() const { return *problem_.x.runtime().kernels; }
  void poll() const { problem_.x.runtime().poll(); }
  // The point at which G is the Hessian.
  const Evaluation& anchor() const { return anchor_; }
  // The slot of a column, or -1.
  Index find(Index column) const { return slot_of_[column]; }
  Indices slots() const;
  Indices columns() const;
  Indices support() const;

  // From now on G is copied from one product of all columns. For a quadratic loss only.
  void find_covariances() { covariances_.emplace(problem_, anchor_); }
  const std::optional<Covariances>& covariances() const { return covariances_; }

  // Adds those of `columns` that are not here yet, with coefficient 0.
  void admit(const Indices& columns);
  // Drops all but `kept`, which are in order and include the support.
  void keep(const Indices& kept);
  // Gives `slots` their true rows of G, if the loss is not quadratic. The gradient must be set
  // again afterwards.
  void link(const Indices& slots);
  void unlink_all(const Evaluation& anchor);
  void scale_gram(double factor);

  // Makes the gradient agree with the coefficients.
  void refresh_gradient();
  // Makes the model's negative gradient at the current coefficients equal `gradient`.
  void set_gradient(const Vector& gradient);
  // Sets one coefficient and updates the gradient.
  void move(Index slot, double to);
  // G times the vector that is `values` at `slots`.
  Vector gram_times(const Indices& slots, const Vector& values) const;

 private:
  // Each gives the slots from `first` on their rows of G and their linear terms.
  void copy_covariances(const Covariances& known, Index first);
  void compute_rows(Index first);
  void add_unlinked(Index first);
  void unlink_from(Index first);
  Vector gram_times_beta() const;

  const Problem& problem_;
  Evaluation anchor_;
  std::vector<Slot> slots_;
  std::vector<std::int32_t> slot_of_;
  Vector gradient_;
  Matrix expanded_;  // kept, since fresh pages cost more than filling them
  Square gram_;
  std::optional<Covariances> covariances_;
};

}  // namespace updasc
