#include "solver/working_set.h"

#include <numeric>

namespace updasc {

WorkingSet::WorkingSet(const Problem& problem)
    : problem_(problem),
      anchor_(problem.family.evaluate(Vector::Zero(problem.x.rows()))),
      slot_of_(problem.x.cols(), -1) {}

Indices WorkingSet::columns() const {
  Indices columns(slots_.size());
  for (Index s = 0; s < size(); ++s) columns[s] = slots_[s].column;
  return columns;
}

Indices WorkingSet::slots() const {
  Indices all(slots_.size());
  std::iota(all.begin(), all.end(), 0);
  return all;
}

Indices WorkingSet::support() const {
  Indices nonzero(slots_.size());
  Index count = 0;
  for (Index s = 0; s < size(); ++s) {
    nonzero[count] = s;
    count += static_cast<Index>(slots_[s].beta != 0);
  }
  nonzero.resize(count);
  return nonzero;
}

void WorkingSet::admit(const Indices& columns) {
  const Index first = size();
  for (const Index j : columns) {
    if (find(j) >= 0) continue;
    slot_of_[j] = static_cast<std::int32_t>(size());
    slots_.push_back(
        {j, problem_.factor(j), problem_.x.spread(j), std::sqrt(problem_.x.spread(j))});
  }
  if (size() == first) return;
  problem_.x.hold(this->columns());
  gram_.reserve(size(), first);
  if (covariances_) {
    copy_covariances(*covariances_, first);
  } else if (problem_.family.is_quadratic()) {
    compute_rows(first);
  } else {
    add_unlinked(first);
  }
  refresh_gradient();
}

void WorkingSet::copy_covariances(const Covariances& known, Index first) {
  for (Index s = first; s < size(); ++s) {
    slots_[s].linear = known.linear(slots_[s].column);
    for (Index other = 0; other <= s; ++other) {
      gram_(s, other) = gram_(other, s) = known.gram(slots_[other].column, slots_[s].column);
    }
  }
}

void WorkingSet::compute_rows(Index first) {
  const Quadratic found =
      problem_.x.quadratic(columns(), first, anchor_.curvature, anchor_.residual);
  for (Index s = first; s < size(); ++s) slots_[s].linear = found.linear[s - first];
  for (Index other = 0; other < size(); ++other) {
    for (Index s = std::max(first, other); s < size(); ++s) {
      gram_(s, other) = gram_(other, s) = found.gram(s - first, other);
    }
  }
}

void WorkingSet::add_unlinked(Index first) {
  unlink_from(first);
  const Indices all = columns();
  const Matrix linear = problem_.x.cross({all.begin() + first, all.end()}, anchor_.residual);
  for (Index s = first; s < size(); ++s) slots_[s].linear = linear(0, s - first);
}

void WorkingSet::keep(const Indices& kept) {
  for (const Slot& slot : slots_) slot_of_[slot.column] = -1;
  for (Index to = 0; to < length(kept); ++to) {
    slots_[to] = slots_[kept[to]];
    slot_of_[slots_[to].column] = static_cast<std::int32_t>(to);
    gradient_[to] = gradient_[kept[to]];
    for (Index row = 0; row < length(kept); ++row) gram_(row, to) = gram_(kept[row], kept[to]);
  }
  slots_.resize(kept.size());
}

void WorkingSet::unlink_all(const Evaluation& anchor) {
  anchor_ = anchor;
  unlink_from(0);
}

void WorkingSet::unlink_from(Index first) {
  const double curvature = anchor_.curvature.sum();
  for (Index s = 0; s < size(); ++s) {
    std::fill(&gram_(s < first ? first : 0, s), &gram_(size(), s), 0.0);
    if (s < first) continue;
    gram_(s, s) = curvature * slots_[s].spread;
    slots_[s].linked = false;
  }
}

void WorkingSet::scale_gram(double factor) {
  for (Index s = 0; s < size(); ++s) Eigen::Map<Vector>(&gram_(0, s), size()) *= factor;
}

// Only a few columns at a time are expanded to doubles.
void WorkingSet::link(const Indices& slots) {
  Indices order;
  order.reserve(slots_.size());
  for (Index s = 0; s < size(); ++s) {
    if (slots_[s].linked) order.push_back(s);
  }
  const Index first = length(order);
  for (const Index s : slots) {
    if (!std::exchange(slots_[s].linked, true)) order.push_back(s);
  }
  Indices columns(order.size());
  for (Index at = 0; at < length(order); ++at) columns[at] = slots_[order[at]].column;

  const ModelMatrix& x = problem_.x;
  const Index batch = x.rows() > (Index{1} << 17) ? 8 : 24;
  for (Index end = length(order); end > first; end -= batch) {
    x.runtime().poll();
    const Index begin = std::max(first, end - batch);
    if (expanded_.cols() < end - begin) expanded_.resize(x.rows(), batch);
    auto expanded = expanded_.leftCols(end - begin);
    for (Index at = begin; at < end; ++at) expanded.col(at - begin) = x.column(columns[at]);
    problem_.family.apply_hessian(anchor_, expanded);
    columns.resize(end);
    const Matrix products = x.cross(columns, expanded);
    for (Index other = 0; other < end; ++other) {
      for (Index at = std::max(begin, other); at < end; ++at) {
        gram_(order[at], order[other]) = products(at - begin, other);
        gram_(order[other], order[at]) = products(at - begin, other);
      }
    }
  }
}

Vector WorkingSet::gram_times(const Indices& slots, const Vector& values) const {
  Panel panel;
  panel.rows = round_up(size(), 8);
  Vector product = Vector::Zero(panel.rows);
  for (Index first = 0; first < length(slots); first += kPanel) {
    std::array<double, kPanel> factors{};
    for (Index c = 0; c < kPanel; ++c) {
      const bool present = first + c < length(slots);
      panel.values[c] = &gram_(0, slots[present ? first + c : first]);
      factors[c] = present ? values[first + c] : 0;
    }
    kernels().combine(panel, factors.data(), {product.data(), 0, 1});
  }
  return product;
}

Vector WorkingSet::gram_times_beta() const {
  const Indices nonzero = support();
  Vector values(length(nonzero));
  for (Index at = 0; at < length(nonzero); ++at) values[at] = slots_[nonzero[at]].beta;
  return gram_times(nonzero, values);
}

void WorkingSet::refresh_gradient() {
  gradient_ = gram_times_beta();
  for (Index s = 0; s < size(); ++s) gradient_[s] = slots_[s].linear - gradient_[s];
}

void WorkingSet::set_gradient(const Vector& gradient) {
  const Vector product = gram_times_beta();
  for (Index s = 0; s < size(); ++s) slots_[s].linear = gradient[s] + product[s];
  gradient_ = gradient;
}

void WorkingSet::move(Index slot, double to) {
  gradient_.head(size()) -= (to - slots_[slot].beta) * Eigen::Map<Vector>(&gram_(0, slot), size());
  slots_[slot].beta = to;
}

}  // namespace updasc
