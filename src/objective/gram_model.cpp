#include "objective/gram_model.h"

namespace updasc {

void GramModel::add_rows(Index first) {
  gram_.reserve(size(), first);
  linear_.resize(size());
  fill_rows(first);
  refresh_dual();
}

void GramModel::fill_weighted_rows(Index first, const Vector& weights, const Vector& residual) {
  const Quadratic found = problem().x.quadratic(columns(), first, weights, residual);
  for (Index s = first; s < size(); ++s) linear_[s] = found.linear[s - first];
  for (Index other = 0; other < size(); ++other) {
    for (Index s = std::max(first, other); s < size(); ++s) {
      gram_(s, other) = gram_(other, s) = found.gram(s - first, other);
    }
  }
}

void GramModel::keep_rows(const Indices& kept) {
  factor_.renumber(kept);
  for (Index to = 0; to < length(kept); ++to) {
    linear_[to] = linear_[kept[to]];
    for (Index row = 0; row < length(kept); ++row) gram_(row, to) = gram_(kept[row], kept[to]);
  }
}

Vector GramModel::gram_times(const Indices& slots, const Vector& values) const {
  Vector product = Vector::Zero(round_up(size(), 8));
  add_gram_times(slots, values.data(), product);
  return product;
}

void GramModel::add_gram_times(const Indices& slots, const double* values, Vector& sum) const {
  Panel panel;
  panel.rows = std::min(round_up(size(), 8), sum.size());
  for (Index first = 0; first < length(slots); first += kPanel) {
    std::array<double, kPanel> factors{};
    for (Index c = 0; c < kPanel; ++c) {
      const bool present = first + c < length(slots);
      panel.values[c] = &gram_(0, slots[present ? first + c : first]);
      factors[c] = present ? values[first + c] : 0;
    }
    runtime().kernels->combine(panel, factors.data(), {sum.data(), 0, 1});
  }
}

Vector GramModel::gram_times_beta() const {
  const Indices nonzero = support();
  Vector values(length(nonzero));
  for (Index at = 0; at < length(nonzero); ++at) values[at] = (*this)[nonzero[at]].beta;
  return gram_times(nonzero, values);
}

void GramModel::refresh_dual() {
  Vector& dual = duals() = gram_times_beta();
  for (Index s = 0; s < size(); ++s) dual[s] = linear_[s] - dual[s];
}

void GramModel::set_dual(const Vector& dual) {
  const Vector product = gram_times_beta();
  for (Index s = 0; s < size(); ++s) linear_[s] = dual[s] + product[s];
  duals() = dual;
}

void GramModel::move(Index slot, double to) {
  double& beta = (*this)[slot].beta;
  duals().head(size()) -= (to - beta) * Eigen::Map<Vector>(&gram_(0, slot), size());
  beta = to;
}

void GramModel::move(const Indices& slots, const Eigen::Ref<const Vector>& to) {
  falls_.resize(slots.size());
  for (Index at = 0; at < to.size(); ++at) {
    falls_[at] = std::exchange((*this)[slots[at]].beta, to[at]) - to[at];
  }
  add_gram_times(slots, falls_.data(), duals());
}

}  // namespace updasc
