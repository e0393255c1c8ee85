#include "objective/gram_model.h"

namespace updasc {

void GramModel::add_rows(Index first) {
  gram_.reserve(size(), first);
  linear_.conservativeResize(size());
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
  for (Index to = 0; to < length(kept); ++to) linear_[to] = linear_[kept[to]];
  linear_.conservativeResize(length(kept));
  for (Index to = 0; to < length(kept) / copies(); ++to) {
    const Index from = kept[to * copies()] / copies();
    for (Index row = 0; row < length(kept); ++row) gram_(row, to) = gram_(kept[row], from);
  }
}

// By Gershgorin's theorem. It is exact for least squares on an orthonormal group.
double GramModel::curvature(Index first, Index width) const {
  if (width == 1) return gram_.entry(first, first);
  const Index stored = first / copies();
  const Index count = width / copies();
  double largest = 0;
  for (Index row = first; row < first + width; ++row) {
    double sum = 0;
    for (Index c = stored; c < stored + count; ++c) sum += std::abs(gram_(row, c));
    largest = std::max(largest, sum);
  }
  return largest;
}

template <typename Stored, typename Values>
void GramModel::add_columns(Index count, const Stored& stored, const Values& values,
                            Vector& sum) const {
  if (copies() > 1) {
    Vector& factors = repeated_;
    factors.resize(size());
    for (Index at = 0; at < count; ++at) {
      for (Index k = 0; k < copies(); ++k) factors[k] = -values(at, k);
      for (Index done = copies(); done < size(); done *= 2) {
        std::copy_n(factors.data(), std::min(done, size() - done), &factors[done]);
      }
      runtime().kernels->subtract_product(sum.data(), &gram_(0, stored(at)), factors.data(), size(),
                                          sum.data());
    }
    return;
  }
  Panel panel;
  panel.rows = std::min(round_up(size(), 8), sum.size());
  for (Index first = 0; first < count; first += kPanel) {
    std::array<double, kPanel> factors{};
    for (Index c = 0; c < kPanel; ++c) {
      const bool present = first + c < count;
      panel.values[c] = &gram_(0, stored(present ? first + c : first));
      factors[c] = present ? values(first + c, 0) : 0;
    }
    runtime().kernels->combine(panel, factors.data(), {sum.data(), 0, 1});
  }
}

Vector GramModel::gram_times(const Vector& values) const {
  Indices nonzero;
  nonzero.reserve(size());
  for (Index c = 0; c < size() / copies(); ++c) {
    if (group_norm(values, c * copies(), copies()) != 0) nonzero.push_back(c);
  }
  Vector product = Vector::Zero(round_up(size(), 8));
  add_columns(
      length(nonzero), [&](Index at) { return nonzero[at]; },
      [&](Index at, Index copy) { return values[nonzero[at] * copies() + copy]; }, product);
  return product;
}

void GramModel::refresh_dual() {
  Vector& dual = duals() = gram_times(betas());
  for (Index s = 0; s < size(); ++s) dual[s] = linear_[s] - dual[s];
}

void GramModel::set_dual(const Vector& dual) {
  const Vector product = gram_times(betas());
  for (Index s = 0; s < size(); ++s) linear_[s] = dual[s] + product[s];
  duals() = dual;
}

void GramModel::move(Index first, Index width, const double* to) {
  const Index stored = first / copies();
  const auto fall = [&](Index at, Index copy) {
    return beta(first + at * copies() + copy) - to[at * copies() + copy];
  };
  add_columns(
      width / copies(), [&](Index at) { return stored + at; }, fall, duals());
  std::copy_n(to, width, &beta(first));
}

}  // namespace updasc
