#pragma once

#include "objective/family.h"

namespace updasc {

// The partial likelihood. At a time with d events of total weight D, let S be the sum of w exp(eta)
// over the rows at risk in that stratum, and E the sum over the events. Then
//   loss = sum over times and fractions f of m log((S - f E) / (D - f D)) - sum w y eta,
// with f = 0 and m = D for Breslow's method, and f = 0, 1 / d, ... and m = D / d for Efron's.
class Cox final : public Family {
 public:
  explicit Cox(Response response);

  Evaluation evaluate(const Vector& eta) const override;
  bool has_diagonal_hessian() const override { return false; }
  void apply_hessian(const Evaluation& at, Eigen::Ref<Matrix> vectors) const override;

 private:
  struct Tie {
    Index time;
    double fraction;  // f
    double weight;    // m
    double events;    // D - f D
  };

  void add_stratum(const Indices& rows);
  // For each tie, S - f E of any values.
  Vector sums_at_risk(const Vector& by_row) const;
  // The transpose of that: for each row, the sum over the ties, by its share in their risk sets.
  Vector accumulated(const Vector& by_tie) const;

  // The event times are numbered in order, with an unused number before each stratum. A row is at
  // risk at those in (entered, left].
  Index times_ = 0;
  Indices stratum_starts_;
  Indices entered_;
  Indices left_;
  std::vector<Tie> ties_;
  Indices tied_events_;  // the rows that Efron's method takes out by fractions
};

}  // namespace updasc
