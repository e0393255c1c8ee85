#pragma once

#include "penalty/penalty.h"

namespace updasc {

// The best value of one coordinate, and by how much it lowers the quadratic model.
struct Move {
  double to = 0;
  double gain = 0;
  // The distance from optimality, in units of the gradient.
  double violation = 0;
};

// The intervals of the coefficients of one group, each of which holds 0. Null means none.
struct Limits {
  const double* lower = nullptr;
  const double* upper = nullptr;

  bool exist() const { return lower != nullptr; }
  // The limit that a move along `direction` would meet.
  double towards(double direction, std::ptrdiff_t member = 0) const {
    if (!exist()) return std::copysign(std::numeric_limits<double>::infinity(), direction);
    return direction > 0 ? upper[member] : lower[member];
  }
  // Whether a coefficient cannot leave 0 along `direction`.
  bool bars(double direction, std::ptrdiff_t member = 0) const {
    return exist() && towards(direction, member) == 0;
  }
  bool binds(double b, std::ptrdiff_t member = 0) const {
    return exist() && (b == lower[member] || b == upper[member]);
  }
  double clamp(double b, std::ptrdiff_t member = 0) const {
    return exist() ? std::clamp(b, lower[member], upper[member]) : b;
  }
};

// What one signed coefficient adds to the objective: rho(|b|; lambda) + ridge b^2 / 2, within its
// limits. Penalties see sizes alone, and the solver sees only this: signs are handled here and
// nowhere else.
struct Term {
  const Penalty* penalty = nullptr;
  double lambda = 0;
  double ridge = 0;
  Limits limits;

  bool has_corner() const { return lambda > 0; }

  double value(double b) const {
    return (has_corner() ? penalty->value(std::abs(b), lambda) : 0) + ridge * b * b / 2;
  }
  // At zero, the slope to the right.
  double slope(double b) const {
    const double outward = has_corner() ? penalty->slope(std::abs(b), lambda) : 0;
    return (b < 0 ? -outward : outward) + ridge * b;
  }
  double curvature(double b) const {
    return (has_corner() ? penalty->curvature(std::abs(b), lambda) : 0) + ridge;
  }
  double entry(double a) const { return has_corner() ? penalty->entry(lambda, a + ridge) : 0; }

  // How far b can go along `direction` before it meets the corner at zero, or a limit.
  double distance_to_corner(double b, double direction) const {
    if (has_corner() && b * direction < 0) return -b / direction;
    if (!limits.exist() || direction == 0) return std::numeric_limits<double>::infinity();
    return (limits.towards(direction) - b) / direction;
  }
  // A step that reaches zero or a limit, up to rounding, lands exactly there.
  double stepped(double b, double step) const {
    const double error = 4 * std::numeric_limits<double>::epsilon() * std::abs(b);
    if (std::abs(b + step) <= error) return 0;
    if (!limits.exist()) return b + step;
    const double limit = limits.towards(step);
    const bool arrives = std::abs(b + step - limit) <= error + 1e-15 * std::abs(step);
    return arrives ? limit : limits.clamp(b + step);
  }

  // The approximate dual p of the paper's Table 2, for signed values.
  double printed_dual(const Iterate& last) const {
    const double sign = last.thresholded < 0 ? -1 : 1;
    const Iterate mirrored{sign * last.primal, sign * last.dual, sign * last.thresholded};
    return has_corner() ? sign * penalty->printed_dual(mirrored, lambda) : 0;
  }

  // In the rest, the loss along the coordinate has negative gradient d and curvature a at b.

  double gain(double b, double to, double d, double a) const {
    return (to - b) * (d - a * (to - b) / 2) + value(b) - value(to);
  }

  // The thresholding operator S of Proposition 3.1 and Table 1, applied to b + d when a = 1.
  Move best_move(double b, double d, double a) const {
    const double total = a + ridge;
    const double v = b + (d - ridge * b) / total;
    double to = has_corner() ? std::copysign(penalty->threshold(std::abs(v), lambda, total), v) : v;
    if (limits.clamp(to) != to) to = best_within_limits(v, total);
    Move move{to, gain(b, to, d, a), total * std::abs(to - b)};
    // A long move is judged by its gain, since at a jump the operator has two equally good values.
    if (std::abs(to - b) > 1e-3 * std::abs(b)) move.violation = 2 * move.gain / std::abs(to - b);
    return move;
  }

  // The move under the penalty's tangent. It never jumps, and is zero at any stationary point.
  Move local_move(double b, double d, double a) const {
    Move move = local_step(b, d, a);
    if (move.to != b) move.gain = gain(b, move.to, d, a);
    return move;
  }
  // The same without its gain.
  Move local_step(double b, double d, double a) const {
    const double sign = (b != 0 ? b : d) < 0 ? -1 : 1;
    const double excess = sign * d - slope(std::abs(b));
    if (b == 0 && !(excess > 0)) return {};
    const double size = std::abs(b) + excess / (a + ridge);
    const double free = sign * (has_corner() ? std::max(size, 0.0) : size);
    const double to = limits.clamp(free);
    return {to, 0, to == free ? std::abs(excess) : (a + ridge) * std::abs(to - b)};
  }

 private:
  // When the minimizer of a (t - v)^2 / 2 + rho(|t|) lies beyond a limit, clipping it may not be
  // best. Short of the limit, a penalty leaves only two local minima: zero, and the soft threshold
  // where it starts out linear.
  double best_within_limits(double v, double a) const {
    const double limit = std::abs(limits.towards(v));
    if (limit == 0) return 0;
    if (!has_corner()) return std::copysign(limit, v);
    const auto objective = [&](double t) {
      return a * t * (t / 2 - std::abs(v)) + penalty->value(t, lambda);
    };
    double best = 0;
    for (const double t : {std::clamp(std::abs(v) - slope(0) / a, 0.0, limit), limit}) {
      if (objective(t) < objective(best)) best = t;
    }
    return std::copysign(best, v);
  }
};

// The penalty at one point of the path.
struct Level {
  double lambda = 0;  // alpha times the user's lambda
  double ridge = 0;

  Term term(const Penalty& penalty, double factor) const {
    return {&penalty, lambda * factor, ridge * factor, {}};
  }
};

}  // namespace updasc
