#include "penalty/group.h"

#include <utility>

namespace updasc {
namespace {

// Within limits, every stationary point of a |b - v|^2 / 2 + rho(|b|) is b = clamp(theta v) with
// theta in [0, 1], at which a (1 - theta) |b| = theta rho'(|b|). A grid brackets the minima, and
// the lowest is taken. `value` and `slope` are rho and its derivative.
template <typename Value, typename Slope>
void shrink_within(const Limits& limits, double a, const Value& value, const Slope& slope,
                   Eigen::Map<Vector>& b) {
  constexpr int kGrid = 32;
  const Vector v = b;
  const auto size_at = [&](double theta) {
    for (Index i = 0; i < v.size(); ++i) b[i] = limits.clamp(theta * v[i], i);
    return b.norm();
  };
  const auto falls_at = [&](double theta) {
    const double size = size_at(theta);
    return a * (1 - theta) * size > theta * slope(size);
  };
  double best = 0;
  double lowest = 0;
  double before = 1e-100;
  for (int step = 1; step <= kGrid; ++step) {
    double high = static_cast<double>(step) / kGrid;
    double low = std::exchange(before, high);
    if (!falls_at(low) || falls_at(high)) continue;
    while (high - low > kEpsilon * high) {
      const double middle = (low + high) / 2;
      (falls_at(middle) ? low : high) = middle;
    }
    const double size = size_at(high);
    const double objective = a * (size * size / 2 - b.dot(v)) + value(size);
    if (objective < lowest) {
      lowest = objective;
      best = high;
    }
  }
  size_at(best);
}

}  // namespace

Move group_move(const Term& term, Moves moves, const Segment& b, const Segment& d, double a,
                double* to) {
  if (b.size() == 1) {
    const Move move =
        moves == Moves::kLocal ? term.local_move(b[0], d[0], a) : term.best_move(b[0], d[0], a);
    *to = move.to;
    return {std::abs(move.to - b[0]), move.gain, move.violation};
  }
  const bool is_local = moves == Moves::kLocal;
  const Limits& limits = term.limits;
  const double total = a + term.ridge;
  const double inverse = 1 / total;
  // Plain loops, since groups are mostly too short for Eigen's.
  double size = 0;
  double length = 0;
  for (Index i = 0; i < b.size(); ++i) {
    const double v = b[i] + (d[i] - term.ridge * b[i]) * inverse;
    to[i] = limits.bars(v, i) ? 0 : v;
    size += b[i] * b[i];
    length += to[i] * to[i];
  }
  size = std::sqrt(size);
  length = std::sqrt(length);

  const Term rho{term.penalty, term.lambda, 0, {}};
  const double tangent = is_local ? rho.slope(size) : 0;
  double new_size = length;
  if (rho.has_corner()) {
    new_size = is_local ? std::max(length - tangent * inverse, 0.0)
                        : term.penalty->threshold(length, term.lambda, total);
  }
  double share = new_size > 0 ? new_size / length : 0;
  for (Index i = 0; limits.exist() && i < b.size(); ++i) {
    if (limits.clamp(share * to[i], i) == share * to[i]) continue;
    Eigen::Map<Vector> target(to, b.size());
    shrink_within(
        limits, total, [&](double t) { return is_local ? tangent * t : rho.value(t); },
        [&](double t) { return is_local ? tangent : rho.slope(t); }, target);
    new_size = target.norm();
    share = 1;
    break;
  }

  Move move;
  for (Index i = 0; i < b.size(); ++i) {
    const double step = (to[i] *= share) - b[i];
    move.to += step * step;
    move.gain += step * (d[i] - a * step / 2);
  }
  move.to = std::sqrt(move.to);
  move.gain += term.value(size) - term.value(new_size);
  if (is_local && size > 0 && !limits.exist()) {
    move.violation = (d - (tangent / size + term.ridge) * b).norm();
  } else {
    // As in Term::best_move().
    const bool is_long = !is_local && move.to > 1e-3 * size;
    move.violation = is_long ? 2 * move.gain / move.to : total * move.to;
  }
  return move;
}

}  // namespace updasc
