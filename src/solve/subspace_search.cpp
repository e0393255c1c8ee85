#include "solve/subspace_search.h"

#include <unordered_map>

namespace updasc {

void SubspaceSearch::remember(Step step) {
  follow_working_set();
  steps_.push_front(std::move(step));
  if (length(steps_) > capacity_) steps_.pop_back();
  confine_to_support();
}

Step SubspaceSearch::search(const Conditions& conditions) {
  Step newton = Step::none(model_);
  if (steps_.empty()) return newton;
  follow_working_set();
  confine_to_support();
  const Vector weights = newton_weights(conditions);
  for (Index i = 0; i < length(steps_); ++i) {
    newton.beta += weights[i] * steps_[i].beta;
    newton.eta += weights[i] * steps_[i].eta;
  }
  for (const double share : {1.0, 1.0 / 3}) {
    Step step{share * newton.beta, share * newton.eta};
    if (try_step(conditions, step)) return step;
  }
  return Step::none(model_);
}

void SubspaceSearch::follow_working_set() {
  const Indices columns = model_.columns();
  if (columns == columns_) return;
  std::unordered_map<Index, Index> slot_of;
  for (Index s = 0; s < length(columns); ++s) slot_of[columns[s]] = s;
  for (Step& step : steps_) {
    Vector beta = Vector::Zero(model_.size());
    for (Index s = 0; s < length(columns_); ++s) {
      if (step.beta[s] == 0) continue;
      const auto found = slot_of.find(columns_[s]);
      // A step that moves a column that has left is of no more use.
      if (found == slot_of.end()) {
        beta.setZero();
        step.eta.setZero();
        break;
      }
      beta[found->second] = step.beta[s];
    }
    step.beta = std::move(beta);
  }
  columns_ = columns;
}

// The penalty has a corner at zero, so the steps give up their parts there.
void SubspaceSearch::confine_to_support() {
  Indices slots;
  for (Index s = 0; s < model_.size(); ++s) {
    const auto moves = [s](const Step& step) { return step.beta[s] != 0; };
    if (model_[s].beta == 0 && std::any_of(steps_.begin(), steps_.end(), moves)) slots.push_back(s);
  }
  if (slots.empty()) return;
  Indices columns(slots.size());
  Matrix parts(length(slots), length(steps_));
  for (Index at = 0; at < length(slots); ++at) {
    columns[at] = model_[slots[at]].column;
    for (Index i = 0; i < length(steps_); ++i)
      parts(at, i) = std::exchange(steps_[i].beta[slots[at]], 0);
  }
  const Matrix etas = model_.problem().x.combine(columns, parts);
  for (Index i = 0; i < length(steps_); ++i) {
    const double before = steps_[i].eta.norm();
    steps_[i].eta -= etas.col(i);
    // What is left after much cancellation is mostly rounding error.
    if (steps_[i].eta.norm() < 1e-4 * before) steps_[i] = Step::none(model_);
  }
}

// Newton's step in the span of the directions (b_i, u_i), u_i = Psi b_i. It solves H t = g, with
//   H_ij = u_i' W u_j + b_i' diag(rho'') b_j,     g_i = r' u_i - rho' . b_i.
Vector SubspaceSearch::newton_weights(const Conditions& conditions) const {
  const Index count = length(steps_);
  const auto dot = [&](const Vector& a, const Vector& b) {
    return model_.runtime().kernels->dot(a.data(), b.data(), a.size());
  };
  Vector slopes = Vector::Zero(model_.size());
  Vector curvatures = slopes;
  for (const Index s : model_.support()) {
    slopes[s] = conditions[s].term.slope(model_[s].beta);
    curvatures[s] = conditions[s].term.curvature(model_[s].beta);
  }
  Matrix hessian(count, count);
  Vector descent(count);
  Vector sizes(count);
  Vector weighted;
  Vector curved;
  for (Index i = 0; i < count; ++i) {
    weighted = steps_[i].eta.cwiseProduct(model_.weights());
    curved = steps_[i].beta.cwiseProduct(curvatures);
    for (Index j = 0; j <= i; ++j) {
      const double fit = dot(weighted, steps_[j].eta);
      const double penalty = dot(curved, steps_[j].beta);
      hessian(i, j) = hessian(j, i) = fit + penalty;
      sizes[i] = fit + std::abs(penalty);
    }
    descent[i] = dot(model_.residual(), steps_[i].eta) - dot(slopes, steps_[i].beta);
  }
  // The directions are made conjugate one by one. Where the objective is concave, the step goes
  // downhill by as much as it would if that were convex, and no further direction is bent by it.
  Vector weights = Vector::Zero(count);
  Matrix conjugate = Matrix::Identity(count, count);
  for (Index i = 0; i < count; ++i) {
    const Vector bent = hessian * conjugate.col(i);
    const double curvature = bent.dot(conjugate.col(i));
    if (!(std::abs(curvature) > dependent_ * sizes[i])) continue;
    weights += descent.dot(conjugate.col(i)) / std::abs(curvature) * conjugate.col(i);
    if (curvature < 0) break;
    for (Index j = i + 1; j < count; ++j) {
      conjugate.col(j) -= bent.dot(conjugate.col(j)) / curvature * conjugate.col(i);
    }
  }
  return weights;
}

// Takes `step`, with coefficients that would cross zero stopped there, if the objective falls.
bool SubspaceSearch::try_step(const Conditions& conditions, Step& step) {
  Indices stopped;
  std::vector<double> excess;
  double penalty = 0;
  double change = 0;
  for (const Index s : model_.support()) {
    if (conditions[s].fixed && step.beta[s] != 0) return false;
    const Term& term = conditions[s].term;
    const double beta = model_[s].beta;
    if (term.distance_to_corner(beta, step.beta[s]) < 1) {
      stopped.push_back(model_[s].column);
      excess.push_back(beta + std::exchange(step.beta[s], -beta));
    }
    const double value = term.value(beta);
    penalty += value;
    change += term.value(beta + step.beta[s]) - value;
  }
  if (!stopped.empty()) {
    step.eta -=
        model_.problem().x.combine(stopped, Eigen::Map<Vector>(excess.data(), length(excess)));
  }
  const Vector weighted = step.eta.cwiseProduct(model_.weights());
  change += (weighted / 2 - model_.residual()).dot(step.eta);
  if (!(change <= 4 * kEpsilon * penalty)) return false;
  for (Index s = 0; s < model_.size(); ++s) model_[s].beta += step.beta[s];
  model_.residual() -= weighted;
  return true;
}

}  // namespace updasc
