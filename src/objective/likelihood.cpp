#include "objective/likelihood.h"

namespace updasc {

void LikelihoodModel::expand_at(const Evaluation& at) {
  point_ = at;
  forget_rows(0);
  cholesky().clear();
}

void LikelihoodModel::recenter(const Indices& slots, const Evaluation& /*at*/, const Vector& dual) {
  if (!slots.empty()) compute_rows(slots);
  set_dual(dual);
}

void LikelihoodModel::damp(double multiplier) {
  for (Index s = 0; s < size(); ++s) Eigen::Map<Vector>(&gram()(0, s), size()) *= multiplier;
  cholesky().clear();
}

void LikelihoodModel::fill_rows(Index first) {
  has_row_.resize(size());
  forget_rows(first);
  const Indices all = columns();
  const Matrix linear = problem().x.cross({all.begin() + first, all.end()}, point_.residual);
  for (Index s = first; s < size(); ++s) linears()[s] = linear(0, s - first);
}

void LikelihoodModel::keep_rows(const Indices& kept) {
  GramModel::keep_rows(kept);
  for (Index to = 0; to < length(kept); ++to) has_row_[to] = has_row_[kept[to]];
}

void LikelihoodModel::forget_rows(Index first) {
  const double curvature = problem().family.mean_curvature(point_);
  Square& g = gram();
  for (Index s = 0; s < size(); ++s) {
    std::fill(&g(s < first ? first : 0, s), &g(size(), s), 0.0);
    if (s < first) continue;
    g(s, s) = curvature * (*this)[s].mean_square;
    has_row_[s] = 0;
  }
}

void LikelihoodModel::compute_rows(const Indices& slots) {
  Indices order;
  order.reserve(size());
  for (Index s = 0; s < size(); ++s) {
    if (has_row_[s] != 0) order.push_back(s);
  }
  const Index first = length(order);
  for (const Index s : slots) {
    if (std::exchange(has_row_[s], 1) == 0) order.push_back(s);
  }
  Indices columns(order.size());
  for (Index at = 0; at < length(order); ++at) columns[at] = (*this)[order[at]].column;
  if (first == length(order)) return;
  const Matrix rows = hessian_rows(std::move(columns), first);
  for (Index other = 0; other < length(order); ++other) {
    for (Index at = std::max(first, other); at < length(order); ++at) {
      gram()(order[at], order[other]) = gram()(order[other], order[at]) = rows(at - first, other);
    }
  }
}

// As Design::gram().
Matrix LikelihoodModel::hessian_rows(Indices columns, Index first) {
  const ModelMatrix& x = problem().x;
  if (problem().family.has_diagonal_hessian()) {
    return x.quadratic(columns, first, point_.curvature, point_.residual).gram;
  }
  // Only a few columns at a time are expanded to doubles.
  const Index batch = x.rows() > (Index{1} << 17) ? 8 : 24;
  Matrix rows(length(columns) - first, length(columns));
  for (Index end = length(columns); end > first; end -= batch) {
    x.runtime().poll();
    const Index begin = std::max(first, end - batch);
    if (expanded_.cols() < end - begin) expanded_.resize(x.rows(), batch);
    auto expanded = expanded_.leftCols(end - begin);
    x.expand({columns.begin() + begin, columns.begin() + end}, expanded);
    problem().family.apply_hessian(point_, expanded);
    columns.resize(end);
    rows.block(begin - first, 0, end - begin, end) = x.cross(columns, expanded);
  }
  return rows;
}

}  // namespace updasc
