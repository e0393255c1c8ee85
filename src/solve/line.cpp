#include "solve/line.h"

#include <map>

// Kelley's (1960) cutting planes. The bend and the tangents found so far lie below the loss. The
// loss is evaluated where they promise most, until it shows a gain or they promise none.

namespace updasc {
namespace {

class LowerBound {
 public:
  explicit LowerBound(const Line& line)
      : line_(line), rho_{line.term.penalty, line.term.lambda, 0, {}}, cuts_{{line.from, {}}} {}

  // The change of the objective, where the loss has this `excess`.
  double change(double to, const Tangent& excess) const {
    return with_convex_terms(to, excess).value + rho_.value(to);
  }

  void add_cut(double to, const Tangent& excess) { cuts_[to] = excess; }

  // About where the bound is lowest, if it is low enough anywhere. That lies between zero and the
  // minimum of its convex part.
  std::optional<double> most_promising() {
    // The loss does not change beyond this, in any units of a column that doubles could fit.
    constexpr int kMostDoublings = 60;
    best_.reset();
    wanted_ = -line_.least_gain;
    Probe inner = probe(0);
    const double limit = inner.slope < 0 ? line_.upper : line_.lower;
    double next = line_.from * inner.slope < 0 ? line_.from : -std::copysign(reach(), inner.slope);
    const double side = std::copysign(1.0, next);
    for (int step = 0; step < kMostDoublings && side * inner.slope < 0 && inner.at != limit;
         ++step, next *= 2) {
      const Probe outer = probe(side * std::min(side * next, side * limit));
      search_between(inner, outer, side);
      inner = outer;
    }
    return best_;
  }

  // `promising`, or a value short of it: far from all cuts the bound means little.
  double trial_towards(double promising) const {
    if (promising == 0 && cuts_.count(0) == 0) return 0;
    const auto above =
        promising > line_.from ? cuts_.lower_bound(promising) : cuts_.upper_bound(promising);
    if (above == cuts_.begin() || above == cuts_.end()) {
      const double last = above == cuts_.end() ? std::prev(above)->first : above->first;
      const double stride = std::max({reach(), std::abs(last), std::abs(line_.from)});
      return std::clamp(promising, last - stride, last + stride);
    }
    const auto below = std::prev(above);
    const double middle = (below->first + above->first) / 2;
    return change(below->first, below->second) < change(above->first, above->second)
               ? std::min(promising, middle)
               : std::max(promising, middle);
  }

 private:
  struct Probe {
    double at;
    double value;  // of the convex part
    double slope;
    double rho;
  };

  // Newton's step, unless the curvature may change much on the way.
  double reach() const {
    constexpr double kTrustedChange = 4;
    const double newton = std::abs(line_.dual) / (line_.bend.curvature + line_.term.ridge);
    const double step = std::min(newton, kTrustedChange / line_.bend.decay);
    return std::isnormal(step) ? step : 1;
  }

  Tangent with_convex_terms(double to, const Tangent& excess) const {
    const double step = to - line_.from;
    // Where a column separates its rows the loss levels off, and rounding alone would lead on.
    const double slack = line_.slack + 1e-10 * std::abs(line_.dual);
    const double pull = line_.dual - std::copysign(slack, step);
    return {excess.value - pull * step + line_.term.ridge * to * to / 2 - present_,
            excess.slope - pull + line_.term.ridge * to};
  }

  Probe probe(double to) {
    Tangent highest = line_.bend.excess(to - line_.from);
    for (const auto& [at, cut] : cuts_) {
      const double value = cut.value + cut.slope * (to - at);
      if (value > highest.value && value < kInfinity) highest = {value, cut.slope};
    }
    const Tangent convex = with_convex_terms(to, highest);
    const Probe found{to, convex.value, convex.slope, rho_.value(to)};
    if (found.value + found.rho < wanted_) {
      best_ = to;
      wanted_ = 1.01 * (found.value + found.rho);
    }
    return found;
  }

  // Branch and bound. The convex part lies above its tangents at both ends, and the penalty above
  // its chord. Their sum is lowest at an end, or where the tangents cross.
  // NOLINTNEXTLINE(misc-no-recursion)
  void search_between(const Probe& inner, const Probe& outer, double side) {
    const double width = outer.at - inner.at;
    const double crossing =
        (outer.value - inner.value - outer.slope * width) / (inner.slope - outer.slope) / width;
    if (!(crossing > 0 && crossing < 1) || side * width < 1e-9 * side * outer.at) return;
    const double bound =
        inner.value + inner.rho + crossing * (inner.slope * width + outer.rho - inner.rho);
    if (bound >= wanted_) return;
    const bool inner_is_lower = inner.value + inner.rho < outer.value + outer.rho;
    const Probe between = probe(inner.at + (inner_is_lower ? 0.25 : 0.75) * width);
    search_between(inner, between, side);
    search_between(between, outer, side);
  }

  const Line& line_;
  Term rho_;
  double present_ = line_.term.value(line_.from);
  std::map<double, Tangent> cuts_;  // the excess of the loss at each value that was tried
  std::optional<double> best_;
  double wanted_ = 0;
};

}  // namespace

bool Line::may_improve() const {
  if (from == 0 && stays_out(term, bend, dual)) return false;
  return LowerBound(*this).most_promising().has_value();
}

std::optional<double> Line::better_value(const Excess& excess) const {
  constexpr int kMostTrials = 100;
  Line possible = *this;
  LowerBound bound(possible);
  for (int trial = 0; trial < kMostTrials; ++trial) {
    const std::optional<double> promising = bound.most_promising();
    if (!promising) break;
    const double to = bound.trial_towards(*promising);
    Tangent found = excess(to - from);
    if (!std::isfinite(found.value + found.slope)) {
      // The loss overflows, or the family has no such mean.
      found = {kInfinity, 0};
      (to > from ? possible.upper : possible.lower) = to;
    }
    if (bound.change(to, found) < -least_gain) return to;
    bound.add_cut(to, found);
  }
  return std::nullopt;
}

}  // namespace updasc
