#include "solve/jumps.h"

#include <numeric>

namespace updasc {

Line Jumps::line_of(const Mover& mover) const {
  const Limits& limits = mover.term.limits;
  return {mover.term,    limits.towards(-1),   limits.towards(1), mover.beta[0],
          mover.dual[0], bends_[mover.column], mover.least_gain,  mover.slack};
}

bool Jumps::may_jump(const Mover& mover) const {
  return problem_.has_groups() || line_of(mover).may_improve();
}

double Jumps::likely_gain(const Mover& mover) const {
  Vector to(mover.beta.size());
  return thresholded(mover, to).gain;
}

Move Jumps::thresholded(const Mover& mover, Vector& to) const {
  const Index width = mover.beta.size();
  const double curvature = problem_.has_groups() ? problem_.family.mean_curvature(at_) *
                                                       problem_.x.mean_square(mover.column)
                                                 : bends_[mover.column].curvature;
  return group_move(mover.term, Moves::kThresholding, {mover.beta.data(), width},
                    {mover.dual.data(), width}, curvature, to.data());
}

std::optional<Jump> Jumps::search(const Mover& mover) const {
  if (problem_.has_groups()) return search_group(mover);
  const Line line = line_of(mover);
  if (!line.may_improve()) return std::nullopt;
  // The bend of a rare column rules out little, but its few rows rule out most.
  constexpr Index kOneIn = 16;
  std::optional<FewRows> few = problem_.x.few_rows(mover.column, kOneIn);
  Vector column;
  if (!few) {
    column = problem_.x.column(mover.column);
    const Index rows = column.size() / problem_.responses();
    few = FewRows::of(column, mover.column % problem_.responses() * rows, rows, kOneIn);
  }
  const Excess rough = few ? bounds_->on_few_rows(std::move(*few)) : nullptr;
  if (rough && !line.better_value(rough)) return std::nullopt;
  return follow(line, column.size() > 0 ? column : problem_.x.column(mover.column));
}

std::optional<Jump> Jumps::search_group(const Mover& mover) const {
  const Index width = mover.beta.size();
  const Limits& limits = mover.term.limits;
  Line line{mover.term, -kInfinity, kInfinity,        mover.beta.norm(),
            0,          {},         mover.least_gain, mover.slack};
  Vector unit = mover.beta;
  if (line.from == 0) {
    unit =
        mover.dual / (problem_.family.mean_curvature(at_) * problem_.x.mean_square(mover.column));
    for (Index k = 0; k < width; ++k) unit[k] = limits.clamp(unit[k], k);
  }
  if (!std::isnormal(unit.norm())) return std::nullopt;
  unit.normalize();
  for (Index k = 0; k < width; ++k) {
    if (unit[k] == 0) continue;
    line.lower = std::max(line.lower, limits.towards(-unit[k], k) / unit[k]);
    line.upper = std::min(line.upper, limits.towards(unit[k], k) / unit[k]);
  }
  line.upper = std::max(line.upper, line.from);
  line.dual = mover.dual.dot(unit);
  Indices columns(width);
  std::iota(columns.begin(), columns.end(), mover.column);
  const Vector direction = problem_.x.combine(columns, unit);
  if (problem_.family.has_diagonal_hessian()) {
    line.bend = bounds_->along(direction);
  } else {
    // The curvature is a variance over classes or risk sets, which a step tilts by at most this.
    Vector curved = direction;
    problem_.family.apply_hessian(at_, curved);
    line.bend = {std::max(curved.dot(direction), 0.0), direction.maxCoeff() - direction.minCoeff()};
  }
  std::optional<Jump> jump = follow(line, direction);
  if (!jump) return limits.exist() ? try_thresholded(mover, columns) : jump;
  const double size = jump->to[0];
  jump->to.resize(width);
  for (Index k = 0; k < width; ++k) jump->to[k] = limits.clamp(size * unit[k], k);
  return jump;
}

// Limits cut a group's line short, and its thresholded value may lie beyond, along them.
std::optional<Jump> Jumps::try_thresholded(const Mover& mover, const Indices& columns) const {
  Jump jump{Vector(mover.beta.size()), {}, {}};
  const Move move = thresholded(mover, jump.to);
  const double wanted = mover.least_gain + mover.slack * move.to;
  if (!(move.gain > wanted)) return std::nullopt;
  jump.eta = eta_ + problem_.x.combine(columns, jump.to - mover.beta);
  jump.at = problem_.family.evaluate(jump.eta);
  const double saved = mover.term.value(mover.beta.norm()) - mover.term.value(jump.to.norm());
  if (!(at_.loss - jump.at.loss + saved > wanted)) return std::nullopt;
  return jump;
}

std::optional<Jump> Jumps::follow(const Line& line, const Vector& direction) const {
  Jump jump;
  const std::optional<double> to = line.better_value([&](double step) {
    ++problem_.x.workload().evaluated_jumps;
    jump.eta = eta_ + step * direction;
    jump.at = problem_.family.evaluate(jump.eta);
    return Tangent{jump.at.loss - at_.loss + step * line.dual,
                   line.dual - direction.dot(jump.at.residual)};
  });
  if (!to) return std::nullopt;
  jump.to = Vector::Constant(1, *to);
  return jump;
}

}  // namespace updasc
