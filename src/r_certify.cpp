#include "objective/loss_bounds.h"
#include "r_bridge.h"

// certify()'s search along one coefficient. On purpose it has nothing of the solver's: it needs no
// curvatures, and evaluates the loss for every column.

using namespace updasc;

namespace {

// The objective along a direction, whose coefficient now has the value `from`.
struct Ray {
  const Family& family;
  const Vector& eta;
  const Evaluation& present;
  Eigen::Ref<const Vector> direction;
  Term term;
  double from;

  // The loss and the ridge, less the whole objective at `from`; and their slope.
  Tangent smooth_part(double to) const {
    const auto from_evaluation = [&](const Evaluation& at) {
      return Tangent{at.loss - present.loss + term.ridge * to * to / 2 - term.value(from),
                     term.ridge * to - direction.dot(at.residual)};
    };
    if (to == from) return from_evaluation(present);
    return from_evaluation(family.evaluate(eta + (to - from) * direction));
  }

  double rho(double to) const { return term.penalty->value(std::abs(to), term.lambda); }
};

// The largest gain over `least`, for the length of its move. The walk goes downhill from zero for
// as long as the loss falls. The loss lies above its tangent, so each step can go as far as that
// and the penalty together stay above the present objective.
double steepest_gain(const Ray& ray, double least) {
  constexpr int kMostSteps = 2000;
  constexpr double kShortestStep = 1e-3;
  double size = 0;
  Tangent here = ray.smooth_part(0);
  // A family may have no mean without this coefficient. The walk then starts nearer to it.
  while (!std::isfinite(here.value) && size != std::abs(ray.from)) {
    size = (size + std::abs(ray.from)) / 2;
    here = ray.smooth_part(std::copysign(size, ray.from));
  }
  const double side = std::copysign(1.0, size > 0 ? ray.from : -here.slope);
  const double limit = std::abs(ray.term.limits.towards(side));
  double steepest = 0;
  for (int step = 0; step < kMostSteps; ++step) {
    const double gain = -here.value - ray.rho(size);
    if (gain > least) steepest = std::max(steepest, gain / std::abs(side * size - ray.from));
    const double fall = -side * here.slope;
    if (!(fall > 0) || size == limit) break;
    const double level = std::min(-least, -1.01 * gain);
    const auto is_safe = [&](double end) {
      return here.value - fall * (end - size) + ray.rho(end) >= level;
    };
    double stride = std::max(kShortestStep * size, least / fall);
    while (size + stride < limit && is_safe(size + 16 * stride)) stride *= 16;
    while (size + stride < limit && is_safe(size + 1.25 * stride)) stride *= 1.25;
    // Where the loss overflows, the walk takes shorter steps.
    for (;; stride /= 2) {
      const double next = std::min(size + stride, limit);
      here = ray.smooth_part(side * next);
      if (std::isfinite(here.value + here.slope)) {
        size = next;
        break;
      }
      if (stride < kShortestStep * size || next == size) return steepest;
    }
  }
  return steepest;
}

}  // namespace

// For each of the `directions`, the gain of a better coefficient over the length of its move,
// or 0 if none gains `least`. `terms` has each one's `from`, `lambda`, `ridge`, `lower` and
// `upper`.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_search_lines(const Rcpp::List& response, SEXP eta,
                                      const Rcpp::NumericMatrix& directions, const Rcpp::List& spec,
                                      const Rcpp::List& terms, double least) {
  const std::unique_ptr<Family> family = family_of(response);
  const std::unique_ptr<Penalty> penalty = penalty_of(spec);
  const Vector link = as_vector(eta);
  const Evaluation present = family->evaluate(link);
  const auto each = [&](const char* name) { return as_vector(terms[name]); };
  const Vector from = each("from");
  const Vector lambda = each("lambda");
  const Vector ridge = each("ridge");
  const Vector lower = each("lower");
  const Vector upper = each("upper");
  Vector gains(directions.ncol());
  for (Index k = 0; k < gains.size(); ++k) {
    const Term term{penalty.get(), lambda[k], ridge[k], {&lower[k], &upper[k]}};
    gains[k] =
        steepest_gain({*family, link, present, as_view(directions).col(k), term, from[k]}, least);
  }
  return to_r(gains);
}
