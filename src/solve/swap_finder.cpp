#include "solve/swap_finder.h"

#include "screen/ranking.h"
#include "tuning.h"

namespace updasc {

class SwapFinder::Best {
 public:
  Best(const GramModel& model, double least_gain, const ColumnPairs& refused)
      : model_(model), least_gain_(least_gain), refused_(refused) {}

  double least_gain() const { return least_gain_; }

  // Returns whether this is the best so far.
  bool offer(Index out, Index in, double to, double gain) {
    if (!(gain > least_gain_) || refused_.count({model_[out].column, model_[in].column}) > 0)
      return false;
    if (found &&
        !ranks_before({model_[in].column, gain}, {model_[found->in].column, found->gain})) {
      return false;
    }
    found = Swap{out, in, gain, {{out, 0}, {in, to}}};
    return true;
  }

  std::optional<Swap> found;

 private:
  const GramModel& model_;
  double least_gain_;
  const ColumnPairs& refused_;
};

Indices SwapFinder::removable() const {
  Indices slots;
  for (const Index s : model_.support()) {
    if (term(s).has_corner()) slots.push_back(s);
  }
  return slots;
}

double SwapFinder::removal_cost(Index slot, double curvature) const {
  return -term(slot).gain(model_.beta(slot), 0, model_.dual(slot), curvature);
}

std::optional<Swap> SwapFinder::find(double least_gain, const ColumnPairs& refused) const {
  Indices zeros;
  for (Index s = 0; s < model_.size(); ++s) {
    if (model_.beta(s) == 0) zeros.push_back(s);
  }
  Best best(model_, least_gain, refused);
  search_alone(zeros, best);
  if (!best.found && model_.size() - length(zeros) <= tuning::kLargestRefittedSwap)
    search_refitted(zeros, best);
  return best.found;
}

// The other coefficients stay as they are.
void SwapFinder::search_alone(const Indices& zeros, Best& best) const {
  std::vector<double> entry(model_.size());
  for (const Index in : zeros) entry[in] = term(in).entry(model_.gram(in, in));
  for (const Index out : removable()) {
    const double cost = removal_cost(out);
    for (const Index in : zeros) {
      const double dual = model_.dual(in) + model_.gram(in, out) * model_.beta(out);
      if (std::abs(dual) <= entry[in]) continue;
      const Move move = term(in).best_move(0, dual, model_.gram(in, in));
      best.offer(out, in, move.to, move.gain - cost);
    }
  }
}

// How much more the penalties rise than their tangents say, which is a lot if a sign changes.
double SwapFinder::tangent_error(const Indices& slots, const Vector& steps) const {
  double error = 0;
  for (Index k = 0; k < length(slots); ++k) {
    const Term& own = term(slots[k]);
    const double beta = model_.beta(slots[k]);
    error -= own.gain(beta, beta + steps[k], own.slope(beta), -own.ridge);
  }
  return error;
}

bool SwapFinder::are_within_limits(const Indices& slots, const Vector& steps) const {
  for (Index k = 0; k < length(slots); ++k) {
    const double to = model_.beta(slots[k]) + steps[k];
    if (term(slots[k]).limits.clamp(to) != to) return false;
  }
  return true;
}

// The other coefficients follow, under the tangents of their penalties. With H the inverse Gram
// matrix of the support, moving coefficient i by 1 moves them by column i of H over H_ii.
void SwapFinder::search_refitted(const Indices& zeros, Best& best) const {
  constexpr double kCollinear = 1e-6;
  const Indices support = model_.support();
  const Index size = length(support);
  Matrix gram(size, size);
  Matrix coupling(size, length(zeros));
  for (Index i = 0; i < size; ++i) {
    for (Index k = 0; k < size; ++k) gram(k, i) = model_.gram(support[k], support[i]);
    gram(i, i) += term(support[i]).ridge;
    for (Index j = 0; j < length(zeros); ++j) coupling(i, j) = model_.gram(zeros[j], support[i]);
  }
  const Eigen::LLT<Matrix> factor(gram);
  if (size == 0 || factor.info() != Eigen::Success) return;
  const Matrix inverse = factor.solve(Matrix::Identity(size, size));
  if (!(inverse.diagonal().cwiseProduct(gram.diagonal()).maxCoeff() < 1 / kCollinear)) return;
  const Matrix regressions = inverse * coupling;
  const Vector explained = regressions.cwiseProduct(coupling).colwise().sum();

  for (Index i = 0; i < size; ++i) {
    const Index out = support[i];
    if (!term(out).has_corner()) continue;
    const double beta = model_.beta(out);
    const double cost = removal_cost(out, 1 / inverse(i, i) - term(out).ridge);
    for (Index j = 0; j < length(zeros); ++j) {
      const Index in = zeros[j];
      const double shared = regressions(i, j) / inverse(i, i);
      const double dual = model_.dual(in) + shared * beta;
      const double curvature = model_.gram(in, in) - explained[j] + shared * regressions(i, j);
      if (curvature < kCollinear * model_.gram(in, in)) continue;
      if (dual * dual <= 2 * curvature * cost) continue;
      const Move move = term(in).best_move(0, dual, curvature);
      if (move.to == 0 || move.gain - cost <= best.least_gain()) continue;
      Vector steps =
          (move.to * shared - beta / inverse(i, i)) * inverse.col(i) - move.to * regressions.col(j);
      steps[i] = 0;
      if (!are_within_limits(support, steps)) continue;
      if (!best.offer(out, in, move.to, move.gain - cost - tangent_error(support, steps))) continue;
      for (Index k = 0; k < size; ++k) {
        if (k != i)
          best.found->changes.emplace_back(support[k], model_.beta(support[k]) + steps[k]);
      }
    }
  }
}

}  // namespace updasc
