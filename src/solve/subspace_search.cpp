#include "solve/subspace_search.h"

namespace updasc {

void SubspaceSearch::remember(Step step) {
  follow_working_set();
  steps_.push_front(std::move(step));
  const Index older = kCapacity - 1;
  fits_.bottomRightCorner(older, older) = fits_.topLeftCorner(older, older).eval();
  ++changed_;
  if (length(steps_) > kCapacity) steps_.pop_back();
}

void SubspaceSearch::search(const Conditions& conditions) {
  const Expansion penalty = conditions.expand(model_.betas());
  confine_to(penalty.free);
  const Vector weights = newton_weights(penalty);
  Step newton = Step::none(model_);
  for (Index i = 0; i < length(steps_); ++i) {
    newton.beta += weights[i] * steps_[i].beta;
    newton.eta += weights[i] * steps_[i].eta;
  }
  for (const double share : {1.0, 1.0 / 3}) {
    Step step{share * newton.beta, share * newton.eta};
    if (!try_step(conditions, step)) continue;
    steps_.front() += step;
    changed_ = 1;
    return;
  }
}

void SubspaceSearch::follow_working_set() {
  const Indices columns = model_.columns();
  if (columns == columns_) return;
  forget_products();
  std::vector<std::int32_t> slot_of(model_.problem().x.cols(), -1);
  for (Index s = 0; s < length(columns); ++s) slot_of[columns[s]] = static_cast<std::int32_t>(s);
  for (Step& step : steps_) {
    Vector beta = Vector::Zero(model_.size());
    for (Index s = 0; s < length(columns_); ++s) {
      if (step.beta[s] == 0) continue;
      const Index slot = slot_of[columns_[s]];
      // A step that moves a column that has left is of no more use.
      if (slot < 0) {
        beta.setZero();
        step.eta.setZero();
        break;
      }
      beta[slot] = step.beta[s];
    }
    step.beta = std::move(beta);
  }
  columns_ = columns;
}

// The penalty has a corner at zero and at a limit, so the steps give up their parts there.
void SubspaceSearch::confine_to(const Indices& free) {
  Indices slots;
  for (Index s = 0, next = 0; s < model_.size(); ++s) {
    const auto moves = [s](const Step& step) { return step.beta[s] != 0; };
    if (next < length(free) && free[next] == s) {
      ++next;
    } else if (std::any_of(steps_.begin(), steps_.end(), moves)) {
      slots.push_back(s);
    }
  }
  if (slots.empty()) return;
  forget_products();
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

// Newton's step in the span of the directions (b_i, u_i), u_i = Psi b_i. It solves A t = g, with
//   A_ij = u_i' H u_j + b_i' rho'' b_j,     g_i = r' u_i - rho' . b_i.
Vector SubspaceSearch::newton_weights(const Expansion& penalty) {
  const Index count = length(steps_);
  const auto dot = [&](const Vector& a, const Vector& b) {
    return model_.runtime().kernels->dot(a.data(), b.data(), a.size());
  };
  Matrix hessian(count, count);
  Vector descent(count);
  Vector sizes(count);
  for (Index i = 0; i < std::min(changed_, count); ++i) {
    const Vector weighted = model_.curve(steps_[i].eta);
    for (Index j = i; j < count; ++j) fits_(i, j) = fits_(j, i) = dot(weighted, steps_[j].eta);
  }
  changed_ = 0;
  for (Index i = 0; i < count; ++i) {
    const Vector curved = penalty.curvature.times(steps_[i].beta);
    for (Index j = 0; j <= i; ++j) {
      const double fit = fits_(i, j);
      const double bend = dot(curved, steps_[j].beta);
      hessian(i, j) = hessian(j, i) = fit + bend;
      sizes[i] = fit + std::abs(bend);
    }
    descent[i] = dot(model_.residual(), steps_[i].eta) - dot(penalty.slopes, steps_[i].beta);
  }
  // The directions are made conjugate one by one. Where the objective is concave, the step goes
  // downhill by as much as it would if that were convex, and no further direction is bent by it.
  // Sweeps feed on their own rounding errors, so a step is left out if the newer ones explain all
  // but this share of its square.
  constexpr double kDependent = 1e-5;
  Vector weights = Vector::Zero(count);
  Matrix conjugate = Matrix::Identity(count, count);
  for (Index i = 0; i < count; ++i) {
    const Vector bent = hessian * conjugate.col(i);
    const double curvature = bent.dot(conjugate.col(i));
    if (!(std::abs(curvature) > kDependent * sizes[i])) continue;
    weights += descent.dot(conjugate.col(i)) / std::abs(curvature) * conjugate.col(i);
    if (curvature < 0) break;
    for (Index j = i + 1; j < count; ++j) {
      conjugate.col(j) -= bent.dot(conjugate.col(j)) / curvature * conjugate.col(i);
    }
  }
  return weights;
}

// Takes `step`, stopped at the corners, if the objective falls.
bool SubspaceSearch::try_step(const Conditions& conditions, Step& step) {
  const Vector& from = model_.betas();
  Vector to = from + step.beta;
  conditions.stop_at_corners(from, to);
  const Vector excess = from + step.beta - to;
  if (!excess.isZero(0)) {
    step.beta -= excess;
    step.eta -= model_.times(excess);
  }
  double penalty = 0;
  double change = 0;
  for (Index s = 0; s < model_.size(); s += conditions[s].width) {
    const Condition& own = conditions[s];
    const double size = group_norm(from, s, own.width);
    if (size == 0) continue;
    const double value = own.term.value(size);
    penalty += value;
    change += own.term.value(group_norm(to, s, own.width)) - value;
  }
  const Vector weighted = model_.curve(step.eta);
  change += (weighted / 2 - model_.residual()).dot(step.eta);
  if (!(change <= 4 * kEpsilon * penalty)) return false;
  model_.betas() = std::move(to);
  model_.residual() -= weighted;
  return true;
}

}  // namespace updasc
