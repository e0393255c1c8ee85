// Draws that leave the zero effects at zero, for a linear trait with fewer rows than nonzero
// effects. Those can then fit any share of y. They pin the noise to a few percent, and it pins
// them, so that sweeps alone take hundreds of turns to cross the heritability's posterior.
//
// Two things help. Passes over the nonzero effects alone cost little beside a sweep. And one move
// takes the effects along with the heritability. Let the weak effects b have the share h = sin^2 u
// of their variance plus the noise's. For unrelated rows their genetic values are
// N(h y, h (1 - h)), and a change of u carries that posterior along by
//   db / du = b cot u + tan u D X'e / mean(diag(X D X')),
// with the residuals e and the prior variances D. The proposal follows this flow one column at a
// time, so its Jacobian is known, and Metropolis's rule makes it exact for any rows.
#pragma once

#include "average/sampler.h"

namespace updasc {

class SupportDraws {
 public:
  // All three must outlive it.
  SupportDraws(const Prior& prior, const Trait& trait, Chain& chain);

  // The positions of the nonzero effects.
  const Indices& support() const { return support_; }
  // Whether it is worth its cost at this sweep. The draws change nothing that this depends on.
  bool is_due() const;
  // Takes the standardized columns of support()[first...].
  void set_columns(Index first, const Matrix& columns);
  // Returns the steps of the effects, which the caller must add to the genetic values.
  Vector draw(Random& random);

 private:
  struct State {
    Eigen::ArrayXd effects;
    Eigen::VectorXf residual;  // times the roots of the rows' weights, as the columns are
    Mixture mixture;
    double noise = 0;
  };

  void draw_effects(Random& random);
  void draw_variances(Random& random);
  void draw_heritability(Random& random);
  double log_posterior(const State& state) const;
  // Moves the log odds of h by `step`, and returns the log Jacobian. -step undoes it. `genetic` are
  // the values of the `weak` effects.
  double follow_flow(State& state, const Indices& weak, Eigen::VectorXf& genetic,
                     double step) const;

  const Prior& prior_;
  const Trait& trait_;
  Chain& chain_;
  Indices rows_;  // that are observed
  Vector roots_;  // of their weights
  Indices support_;
  Eigen::MatrixXf columns_;
  Eigen::VectorXf response_;  // the residual without any effect
  Vector norms_;              // the columns' sums of squares
  Vector relative_;           // as relative_variances()
  Eigen::ArrayXd variances_;  // those times the ratios of the sizes
  State state_;
};

}  // namespace updasc
