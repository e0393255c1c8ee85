#include "solve/conditions.h"

namespace updasc {

Conditions Conditions::at(const QuadraticModel& model, const Target& target, Moves moves,
                          double noise) {
  const Problem& problem = model.problem();
  const auto [lambda, scope, tolerance, most_iterations] = target;
  const Level level = problem.level(lambda);
  const double reference = problem.reference_level(lambda).lambda;
  Conditions conditions{std::vector<Condition>(model.size()), lambda, scope, moves, tolerance > 0};
  double threshold = 0;
  for (Index s = 0; s < model.size(); s += conditions[s].width) {
    const Coordinate& coordinate = model[s];
    if (s == 0 || coordinate.mean_square != model[s - 1].mean_square) {
      threshold = problem.penalty().entry(reference, coordinate.mean_square);
    }
    Condition& own = conditions.each[s];
    own.width = problem.penalties.width(coordinate.column);
    own.term = problem.term(level, coordinate.factor, coordinate.mean_square);
    own.term.limits = problem.penalties.limits(coordinate.column);
    own.entry =
        moves == Moves::kLocal ? own.term.slope(0) : own.term.entry(model.curvature(s, own.width));
    double rounding = 0;
    for (Index k = s; k < s + own.width; ++k) {
      rounding = std::max(rounding, noise * model[k].cancellation);
    }
    own.tolerance = std::max(with_margin(model.thresh()) * threshold,
                             std::max(rounding, tolerance) * coordinate.norm);
    own.fixed = scope != Scope::kAll && coordinate.factor > 0 &&
                (scope == Scope::kUnpenalized || group_norm(model.betas(), s, own.width) == 0);
    conditions.has_groups = conditions.has_groups || own.width > 1;
  }
  return conditions;
}

Move Conditions::best_move(const QuadraticModel& model, Index slot, double* to) const {
  const Condition& own = each[slot];
  if (own.fixed || (group_norm(model.betas(), slot, own.width) == 0 &&
                    group_norm(model.duals(), slot, own.width) <= own.entry + own.tolerance)) {
    return {};
  }
  return group_move(own.term, moves, {&model.betas()[slot], own.width},
                    {&model.duals()[slot], own.width}, model.curvature(slot, own.width), to);
}

Thresholded Conditions::threshold(const QuadraticModel& model) const {
  Thresholded result{model.betas(), {}};
  for (Index s = 0; s < length(each); s += each[s].width) {
    const Move move = best_move(model, s, &result.to[s]);
    const double violation = move.violation == 0 ? 0 : move.violation / each[s].tolerance;
    result.violation = std::max(result.violation, std::isnan(violation) ? kInfinity : violation);
    if (violation > 1) {
      result.violators.push_back({model[s].column, move.gain, s});
    } else if (move.to != 0) {
      for (Index at = s; at < s + each[s].width; ++at) result.to[at] = model.beta(at);
    }
  }
  return result;
}

double Conditions::penalty(const Vector& betas) const {
  double sum = 0;
  for (Index s = 0; s < length(each); s += each[s].width) {
    const double size = group_norm(betas, s, each[s].width);
    if (size != 0) sum += each[s].term.value(size);
  }
  return sum;
}

// For a group b = t u with |u| = 1, the penalty has the gradient rho'(t) u and the Hessian
//   rho''(t) u u' + rho'(t) / t (I - u u').
Expansion Conditions::expand(const Vector& betas, bool bends) const {
  const Index size = length(each);
  const Index grouped = has_groups ? size : 0;
  Expansion found{
      {}, Vector::Zero(size), {Vector::Zero(size), Vector::Zero(grouped), Indices(grouped)}};
  found.free.reserve(size);
  for (Index first = 0; first < size; first += each[first].width) {
    const auto& [term, entry, tolerance, width, fixed] = each[first];
    if (has_groups) std::fill_n(&found.curvature.groups[first], width, first);
    const double t = group_norm(betas, first, width);
    if (t == 0 || fixed) continue;
    const double slope = term.slope(t);
    const double along = bends ? term.curvature(t) : term.ridge;
    const double across = width > 1 ? slope / t : along;
    const double radial = width > 1 ? std::sqrt(std::max(across - along, 0.0)) : 0;
    for (Index s = first; s < first + width; ++s) {
      if (term.limits.binds(betas[s], s - first)) continue;
      const double u = width > 1 ? betas[s] / t : std::copysign(1.0, betas[s]);
      found.free.push_back(s);
      found.slopes[s] = slope * u;
      found.curvature.diagonal[s] = across;
      if (width > 1) found.curvature.radial[s] = radial * u;
    }
  }
  return found;
}

void Conditions::stop_at_corners(const Vector& betas, Vector& to) const {
  for (Index s = 0; s < length(each); s += each[s].width) {
    const Index width = each[s].width;
    const double agreement =
        width == 1 ? betas[s] * to[s] : betas.segment(s, width).dot(to.segment(s, width));
    if (agreement < 0 && each[s].term.has_corner()) to.segment(s, width).setZero();
  }
  clamp(to);
}

void Conditions::clamp(Vector& betas) const {
  for (Index s = 0; s < length(each); s += each[s].width) {
    const Limits& limits = each[s].term.limits;
    for (Index i = 0; limits.exist() && i < each[s].width; ++i) {
      betas[s + i] = limits.clamp(betas[s + i], i);
    }
  }
}

}  // namespace updasc
