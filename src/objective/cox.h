#pragma once

#include "objective/loss_bounds.h"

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

  std::unique_ptr<LossBounds> bounds(const Vector& eta, const Evaluation& at) const override;

 private:
  class Bounds;

  struct Tie {
    Index time;
    double fraction;  // f
    double weight;    // m
    double events;    // D - f D
  };

  // A row that enters after the first event of its stratum, and is at risk from `first` to `last`.
  struct LateRow {
    Index row;
    Index first;
    Index last;
  };

  void add_stratum(const Indices& rows);
  void add_late_row(const LateRow& late);
  // For each tie, S - f E of any values.
  Vector sums_at_risk(const Vector& by_row) const;
  // The same for `Lanes` values of each row at once. Calls visit(tie, sums).
  template <int Lanes, typename ByRow, typename Visit>
  void visit_risk_sets(const ByRow& by_row, const Visit& visit) const;
  // The transpose of that: for each row, the sum over the ties, by its share in their risk sets.
  Vector accumulated(const Vector& by_tie) const;

  // The event times are numbered in order, with an unused number before each stratum. A row leaves
  // after the time `left_`.
  Index times_ = 0;
  Indices stratum_starts_;
  Indices left_;
  // As `left_`, but the unused number for a late row. Taking those out of a running sum again would
  // cancel the smaller risks that remain.
  Indices from_start_;
  // At level k the times fall into blocks of 2^k, and a row's are the end of an even block and the
  // start of the next, or else a single one.
  std::vector<std::vector<LateRow>> late_rows_;
  std::vector<Tie> ties_;
  Indices tied_events_;  // the rows that Efron's method takes out by fractions
};

}  // namespace updasc
