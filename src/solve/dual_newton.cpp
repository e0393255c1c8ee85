#include "solve/dual_newton.h"

#include "tuning.h"

namespace updasc {

// A column that leaves the working set must still be there to be taken out of the matrix.
bool DualNewton::suits(const Problem& problem) {
  return problem.penalty().is_convex() && problem.alpha < 1 && problem.ridge == 0 &&
         problem.is_scalar() && problem.x.rows() <= tuning::kMostDualRows &&
         !problem.x.needs_holding();
}

Step DualNewton::step(const Conditions& conditions) {
  const ModelMatrix& x = model_.problem().x;
  const double ridge = model_.problem().level(conditions.lambda).ridge;
  Step found = Step::none(model_);
  if (ridge == 0) return found;
  const Expansion penalty = conditions.expand(model_.betas());
  const Index count = length(penalty.free);
  Indices columns(count);
  for (Index at = 0; at < count; ++at) columns[at] = model_[penalty.free[at]].column;
  factorize(columns, ridge);
  if (factor_.info() != Eigen::Success) return found;

  Vector change = x.cross(columns, model_.residual()).transpose();
  for (Index at = 0; at < count; ++at) {
    change[at] = (change[at] - penalty.slopes[penalty.free[at]]) / factor(columns[at]);
  }
  const Vector dual = factor_.solve(roots_.cwiseProduct(x.combine(columns, change)));
  const Matrix explained = x.cross(columns, roots_.cwiseProduct(dual));
  for (Index at = 0; at < count; ++at) {
    change[at] = (change[at] - explained(0, at) / factor(columns[at])) / ridge;
    found.beta[penalty.free[at]] = change[at];
  }
  found.eta = x.combine(columns, change);
  return found;
}

void DualNewton::factorize(const Indices& columns, double ridge) {
  const ModelMatrix& x = model_.problem().x;
  if (members_.empty()) outer_.setZero(x.rows(), x.rows());
  Indices sorted = columns;
  std::sort(sorted.begin(), sorted.end());
  const auto update = [&](const Indices& these, const Indices& but, double sign) {
    Indices changed;
    std::set_difference(these.begin(), these.end(), but.begin(), but.end(),
                        std::back_inserter(changed));
    if (changed.empty()) return;
    Matrix values(x.rows(), length(changed));
    x.expand(changed, values);
    for (Index c = 0; c < values.cols(); ++c) values.col(c) /= std::sqrt(factor(changed[c]));
    outer_.selfadjointView<Eigen::Lower>().rankUpdate(values, sign);
  };
  update(sorted, members_, 1);
  update(members_, sorted, -1);
  const Vector roots = (model_.weights() / ridge).cwiseSqrt();
  if (sorted == members_ && roots_.size() > 0 && roots == roots_) return;
  members_ = std::move(sorted);
  roots_ = roots;
  Matrix matrix = roots.asDiagonal() * outer_ * roots.asDiagonal();
  matrix.diagonal().array() += 1;
  factor_.compute(matrix);
}

}  // namespace updasc
