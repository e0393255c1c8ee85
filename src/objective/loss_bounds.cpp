#include "objective/loss_bounds.h"

namespace updasc {

std::unique_ptr<LossBounds> Family::bounds(const Vector& /*eta*/, const Evaluation& at) const {
  return std::make_unique<LossBounds>(at.curvature, Vector(), 0);
}

// The curvature, integrated twice: a (exp(-u) + u - 1) / m^2 with u = m |t|.
Tangent Bend::excess(double step) const {
  const double u = decay * std::abs(step);
  if (u < 1e-4) return {curvature * step * step * (0.5 - u / 6), curvature * step * (1 - u / 2)};
  const double fall = std::expm1(-u);
  return {curvature * (fall + u) / (decay * decay), std::copysign(curvature * fall / decay, step)};
}

// By Jensen's inequality, sum h z^2 exp(-|t z|) >= a exp(-m |t|), with a = sum h z^2 and
// m = sum h |z|^3 / a.
std::vector<Bend> LossBounds::along(const ModelMatrix& x, const Indices& columns) const {
  const Powers sums = x.powers(columns, curvatures_);
  std::vector<Bend> bends(columns.size());
  for (Index c = 0; c < length(columns); ++c) {
    if (sums(0, c) > 0) bends[c] = {sums(0, c), decay_ * sums(1, c) / sums(0, c)};
  }
  return bends;
}

Bend LossBounds::along(const Vector& direction) const {
  const double curvature = curvatures_.dot(direction.cwiseAbs2());
  if (!(curvature > 0)) return {};
  return {curvature, decay_ * curvatures_.dot(direction.array().abs().cube().matrix()) / curvature};
}

Excess LossBounds::on_few_rows(FewRows column) const {
  if (chances_.size() == 0) return nullptr;
  Vector own = gather(curvatures_, column.rows);
  const auto [total, is_new] = totals_.try_emplace(column.first);
  if (is_new) total->second = curvatures_.segment(column.first, column.count).sum();
  const Bend elsewhere{
      std::max(total->second - own.sum(), 0.0) * column.elsewhere * column.elsewhere,
      std::abs(column.elsewhere)};
  return [elsewhere, own = std::move(own), chances = gather(chances_, column.rows),
          values = std::move(column.values)](double step) {
    const Tangent few = logistic_excess(own, chances, values, step);
    const Tangent rest = elsewhere.excess(step);
    return Tangent{few.value + rest.value, few.slope + rest.slope};
  };
}

double LossBounds::share_left(const Vector& earlier_state) const {
  return (earlier_state.array() > 0)
      .select(curvatures_.array() / earlier_state.array(), kInfinity)
      .minCoeff();
}

// A row with the chance q and the curvature h adds h (log(1 + q (exp(u) - 1)) / q - u) / (1 - q).
Tangent LossBounds::logistic_excess(const Vector& curvatures, const Vector& chances,
                                    const Vector& values, double step) {
  // Beyond this a row goes on along its tangent, so that nothing overflows.
  constexpr double kLongest = 50;
  Tangent sum;
  for (Index k = 0; k < values.size(); ++k) {
    const bool mirrored = chances[k] > 0.5;
    const double q = mirrored ? 1 - chances[k] : chances[k];
    if (mirrored && q < 1e-9) continue;
    const double value = mirrored ? -values[k] : values[k];
    const double u = std::min(step * value, kLongest);
    const double growth = std::expm1(u);
    const double rise = q > 0 ? std::log1p(q * growth) / q : growth;
    const double slope = curvatures[k] * growth / (1 + q * growth);
    sum.value += curvatures[k] * (rise - u) / (1 - q) + slope * (step * value - u);
    sum.slope += slope * value;
  }
  return sum;
}

}  // namespace updasc
