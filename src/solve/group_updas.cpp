#include "solve/group_updas.h"

#include <numeric>

#include "tuning.h"

namespace updasc {

std::optional<Index> GroupUpdas::solve(const Conditions& conditions, Index most_iterations) {
  const Vector curvatures = largest_curvatures(conditions);
  for (Index k = 0;; ++k) {
    if (conditions.threshold(model_).is_optimal()) return k;
    if (k == most_iterations) return std::nullopt;
    const Index sweeps = tuning::kLeastGroupSweeps +
                         share_of(length(model_.support()), tuning::kGroupSweepsPerCoefficient);
    double violation = kInfinity;
    for (Index done = 0; done < sweeps && violation > 1; ++done) {
      model_.runtime().poll();
      violation = sweep(conditions, curvatures);
    }
    if (violation > 1) primal_dual_step(conditions);
    model_.refresh_dual();
  }
}

// Gershgorin's bound for each group's block of G, at its first slot. It is exact for least squares,
// where the block is diagonal.
Vector GroupUpdas::largest_curvatures(const Conditions& conditions) const {
  Vector curvatures = Vector::Zero(model_.size());
  for (Index s = 0; s < model_.size(); s += conditions[s].width) {
    const Index end = s + conditions[s].width;
    for (Index row = s; row < end; ++row) {
      double sum = 0;
      for (Index column = s; column < end; ++column) sum += std::abs(model_.gram(column, row));
      curvatures[s] = std::max(curvatures[s], sum);
    }
  }
  return curvatures;
}

// Moves each group in turn. Returns the largest violation that one had, in tolerances.
double GroupUpdas::sweep(const Conditions& conditions, const Vector& curvatures) {
  // Groups within their tolerance move too, or the others would keep pushing them out of it.
  constexpr double kLeastViolation = 0.1;
  const Vector betas = model_.betas();
  Vector to(betas.size());
  Indices slots;
  double largest = 0;
  for (Index s = 0; s < model_.size(); s += conditions[s].width) {
    const Condition& own = conditions[s];
    const auto beta = betas.segment(s, own.width);
    const auto dual = model_.duals().segment(s, own.width);
    if (own.fixed || (beta.isZero(0) && dual.norm() <= own.entry + own.tolerance)) continue;
    const double violation =
        group_move(own.term, conditions.moves, beta, dual, curvatures[s], to.segment(s, own.width))
            .violation /
        own.tolerance;
    largest = std::max(largest, violation);
    if (!(violation > kLeastViolation)) continue;
    slots.resize(own.width);
    std::iota(slots.begin(), slots.end(), s);
    model_.move(slots, to.segment(s, own.width));
  }
  return largest;
}

// The active set, without the coefficients that are at a limit.
Indices GroupUpdas::free_slots(const Conditions& conditions) const {
  Indices free;
  for (Index s = 0; s < model_.size(); s += conditions[s].width) {
    const Condition& own = conditions[s];
    if (own.fixed || (own.term.has_corner() && model_.norm(s, own.width) == 0) ||
        model_[s].beta == own.term.lower || model_[s].beta == own.term.upper) {
      continue;
    }
    for (Index member = 0; member < own.width; ++member) free.push_back(s + member);
  }
  return free;
}

// Step 4, as a Newton step. For a group b = t u with |u| = 1, the penalty has the gradient rho'(t)
// u and the Hessian  rho''(t) u u' + rho'(t) / t (I - u u').
void GroupUpdas::primal_dual_step(const Conditions& conditions) {
  // Keeps the matrix definite where columns are collinear, or classes can shift together.
  constexpr double kJitter = 1e-11;
  const Indices free = free_slots(conditions);
  const Vector betas = model_.betas();
  Matrix hessian(length(free), length(free));
  Vector descent(length(free));
  // If the objective is not convex here, the penalty is replaced by its tangent.
  for (const bool bends : {true, false}) {
    for (Index b = 0; b < length(free); ++b) {
      for (Index a = b; a < length(free); ++a) hessian(a, b) = model_.gram(free[a], free[b]);
      hessian(b, b) *= 1 + kJitter;
      descent[b] = model_.dual(free[b]);
    }
    for (Index at = 0; at < length(free); at += conditions[free[at]].width) {
      const Condition& own = conditions[free[at]];
      const double size = model_.norm(free[at], own.width);
      const Vector u = betas.segment(free[at], own.width) / (size > 0 ? size : 1);
      const double along = bends ? own.term.curvature(size) : own.term.ridge;
      const double across = size > 0 && own.width > 1 ? own.term.slope(size) / size : along;
      auto block = hessian.block(at, at, own.width, own.width);
      block.triangularView<Eigen::Lower>() += (along - across) * u * u.transpose();
      block.diagonal().array() += across;
      descent.segment(at, own.width) -= own.term.slope(size) * u;
    }
    const Eigen::LLT<Eigen::Ref<Matrix>> factor(hessian);
    if (factor.info() == Eigen::Success)
      return line_search(conditions, free, factor.solve(descent));
  }
}

// Halves the step until the objective falls. A coefficient stops at a limit, and a group at zero if
// it would turn round.
void GroupUpdas::line_search(const Conditions& conditions, const Indices& free, Vector step) {
  constexpr int kMostHalvings = 40;
  Vector start(length(free));
  Vector dual(length(free));
  for (Index at = 0; at < length(free); ++at) {
    start[at] = model_[free[at]].beta;
    dual[at] = model_.dual(free[at]);
  }
  const double penalty = conditions.penalty(model_);
  for (int halvings = 0; halvings < kMostHalvings && step.allFinite(); ++halvings, step /= 2) {
    Vector to = start + step;
    double change = 0;
    for (Index at = 0; at < length(free); at += conditions[free[at]].width) {
      const Condition& own = conditions[free[at]];
      auto group = to.segment(at, own.width);
      if (own.term.has_corner() && group.dot(start.segment(at, own.width)) < 0) group.setZero();
      group[0] = std::clamp(group[0], own.term.lower, own.term.upper);
      change += own.term.value(group.norm()) - own.term.value(start.segment(at, own.width).norm());
    }
    const Vector moved = to - start;
    const Vector curved = model_.gram_times(free, moved);
    for (Index at = 0; at < length(free); ++at) {
      change += moved[at] * (curved[free[at]] / 2 - dual[at]);
    }
    if (change <= summation_error(length(free), penalty)) return model_.move(free, to);
  }
}

}  // namespace updasc
