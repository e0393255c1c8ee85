#pragma once

#include "design/model_matrix.h"
#include "objective/family.h"
#include "penalty/term.h"

namespace updasc {

// The penalty of every column of the design.
struct ColumnPenalties {
  const Penalty& penalty;
  // 0 is unpenalized and infinity is excluded. Empty means all 1.
  Vector factors;

  // For each column, the first of its group. A group's columns are consecutive and have one factor.
  // They have one mean square too, which bounds that of their combinations of norm 1. Empty means
  // that each column stands alone.
  Indices groups;
  // On the scale of the model matrix. Empty means none.
  Vector lower;
  Vector upper;

  double factor(Index j) const { return factors.size() == 0 ? 1 : factors[j]; }
  Index first_of_group(Index j) const { return j < length(groups) ? groups[j] : j; }
  // The columns of j's group, from j on.
  Index width(Index j) const {
    Index end = j + 1;
    while (end < length(groups) && groups[end] == groups[j]) ++end;
    return end - j;
  }
  void add_group(Index j, Indices& columns) const {
    const Index first = first_of_group(j);
    for (Index at = first, end = first + width(first); at < end; ++at) columns.push_back(at);
  }
  Limits limits(Index j) const {
    return j < lower.size() ? Limits{&lower[j], &upper[j]} : Limits{};
  }
  // The part of column j's dual that no limit bars.
  double open_dual(Index j, double dual) const { return limits(j).bars(dual) ? 0 : dual; }
  // What the group from column j on sets against its threshold at zero: the norm of those parts.
  double pull(Index j, const double* duals) const {
    const Index count = width(j);
    if (count == 1) return std::abs(open_dual(j, *duals));
    double squares = 0;
    for (Index at = 0; at < count; ++at) squares += std::pow(open_dual(j + at, duals[at]), 2);
    return std::sqrt(squares);
  }
};

// Minimize loss(Psi x) + sum of rho(x_j; lambda), the paper's model. Its Psi is `x` here, and its
// coefficients x are called beta.
struct Problem {
  ModelMatrix& x;
  const Family& family;
  const ColumnPenalties& penalties;
  double alpha = 1;
  double ridge_scale = 1;
  double ridge = 0;  // fixed along the path, on penalized columns of mean square 1
  // For a model with a Gram matrix, and for one that is swept.
  double thresh = 0;
  double swept_thresh = 0;
  Index max_iterations = 0;
  Index max_size = 0;
  // A fold of a cross-validation promises nothing, and makes only the jumps that look likely.
  bool is_thorough = true;

  const Penalty& penalty() const { return penalties.penalty; }
  Index responses() const { return family.response().responses; }
  bool has_groups() const { return !penalties.groups.empty(); }
  // Whether each coefficient is a variable of its own, as in the paper.
  bool is_scalar() const { return !has_groups() && responses() == 1; }
  // Whether it does not matter how the solver comes to a solution.
  bool has_one_answer() const { return penalty().is_convex() || !is_thorough; }
  // Whether a zero coefficient can gain by a move that its gradient does not show.
  bool has_hidden_jumps(double lambda) const {
    return is_thorough && !family.is_quadratic() && !penalty().is_convex() && alpha * lambda > 0;
  }

  double factor(Index j) const { return x.is_extra(j) ? 0 : penalties.factor(j); }
  bool is_usable(Index j) const { return !x.is_zero(j) && factor(j) < kInfinity; }
  Indices usable_columns() const {
    Indices usable;
    for (Index j = 0; j < x.cols(); ++j) {
      if (is_usable(j)) usable.push_back(j);
    }
    return usable;
  }

  Term term(const Level& at, double column_factor, double mean_square) const {
    Term own = at.term(penalty(), column_factor);
    if (column_factor > 0) own.ridge += ridge * mean_square;
    return own;
  }
  Level level(double lambda) const { return level(lambda, alpha); }
  // Pure ridge has no threshold; as in glmnet, a trace of the penalty sets its scale.
  Level reference_level(double lambda) const { return level(lambda, std::max(alpha, 1e-3)); }

 private:
  Level level(double lambda, double share) const {
    return {share * lambda, (1 - share) * penalty().entry(lambda, 1) * ridge_scale};
  }
};

// The coefficients that a solve may change. The others stay as they are.
enum class Scope { kAll, kUnpenalized, kSupport };

enum class Outcome { kConverged, kNotConverged, kTooLarge, kSaturated, kSeparated, kSingular };

// Less than is promised, so that a check with other rounding errors agrees.
inline double with_margin(double thresh) { return (thresh < 1e-6 ? 0.5 : 0.95) * thresh; }

// The solution at one lambda, on the scale of the model matrix.
struct Point {
  double lambda = 0;
  Indices columns;
  std::vector<double> beta;
  Index size = 0;  // variables of the design with a nonzero coefficient
  double loss = 0;
  double objective = 0;
  double thresh = 0;
  double noise = 0;  // the rounding error of the gradient of a column of mean square 1
  Index iterations = 0;
  Outcome outcome = Outcome::kConverged;

  // The score from which a zero coefficient counts as a violation.
  double score_limit() const { return 1 + with_margin(thresh); }

  bool ends_path() const {
    return outcome != Outcome::kConverged && outcome != Outcome::kNotConverged;
  }
};

}  // namespace updasc
