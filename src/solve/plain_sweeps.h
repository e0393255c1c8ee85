#pragma once

#include "design/float_columns.h"
#include "solve/subspace_search.h"

namespace updasc {

// Sweeps that move one coefficient at a time, for columns that are sparse or hardly linked. Only
// the change of the duals since start() is in single precision, so each start can add as many
// digits as the last.
class PlainSweeps {
 public:
  explicit PlainSweeps(BlockModel& model);

  // Whether the copies of the columns have come to take too much memory.
  bool are_too_large() const { return copies_.size() > Index{1} << 26; }
  // Returns the violation.
  double start(const Conditions& conditions, bool has_duals);
  bool has_no_more_digits(double violation) const { return violation < 1e-4 * first_violation_; }
  // Sweeps a few times, and returns the largest that a coefficient had
  // in the last. Unless that is `enough`, the residual and `step` follow the coefficients.
  double sweep(const Conditions& conditions, double enough, Step& step);

 private:
  using Floats = Eigen::ArrayXf;

  // A coefficient, whose column is the copy's values plus `constant`.
  struct Visit {
    FloatColumns::Column column;
    Index slot = 0;  // or, for a covariate, -1 less its number
    double constant = 0;
    double sum = 0;  // of the weights times the values
    double curvature = 0;
    double dual = 0;  // at the start
  };

  // The coefficients of one response or class, and the weights of its rows.
  struct Part {
    std::vector<Visit> visits;
    Floats weights;
    Floats chances;  // of a class
    double total_weight = 0;
    double total_residual = 0;
  };

  void plan_visits();
  double sweep_part(Index k, const Conditions& conditions, Floats& pushed, double& shift);

  BlockModel& model_;
  FloatColumns copies_;
  bool has_intercept_;
  bool centres_;
  Index in_a_row_ = 0;  // sweeps that cost a few times what the search after them does
  Indices columns_;     // that the parts were planned for
  std::vector<Part> parts_;
  Vector first_residual_;
  Floats row_weights_;
  Floats before_;
  Floats pushed_;
  double first_violation_ = 0;
  Matrix extra_steps_;  // of each covariate and the intercept, for each response
};

}  // namespace updasc
