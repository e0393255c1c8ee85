#include "objective/quadratic_model.h"

#include <numeric>

namespace updasc {

Indices QuadraticModel::slots() const {
  Indices all(coordinates_.size());
  std::iota(all.begin(), all.end(), 0);
  return all;
}

Indices QuadraticModel::columns() const {
  Indices columns(coordinates_.size());
  for (Index s = 0; s < size(); ++s) columns[s] = coordinates_[s].column;
  return columns;
}

Indices QuadraticModel::support() const {
  Indices nonzero(coordinates_.size());
  Index count = 0;
  for (Index s = 0; s < size(); ++s) {
    nonzero[count] = s;
    count += static_cast<Index>(beta_[s] != 0);
  }
  nonzero.resize(count);
  return nonzero;
}

Vector QuadraticModel::times(const Vector& values) const {
  Indices columns;
  Vector nonzero(size());
  for (Index s = 0; s < size(); ++s) {
    if (values[s] == 0) continue;
    nonzero[length(columns)] = values[s];
    columns.push_back(coordinates_[s].column);
  }
  return problem_.x.combine(columns, nonzero.head(length(columns)));
}

void QuadraticModel::append(const Indices& columns) {
  const Index first = size();
  for (const Index j : columns) {
    const double mean_square = problem_.x.mean_square(j);
    coordinates_.push_back(
        {j, problem_.factor(j), mean_square, std::sqrt(mean_square), problem_.x.cancellation(j)});
  }
  beta_.conservativeResize(size());
  beta_.tail(size() - first).setZero();
  add_rows(first);
}

void QuadraticModel::keep(const Indices& kept) {
  keep_rows(kept);
  for (Index to = 0; to < length(kept); ++to) {
    coordinates_[to] = coordinates_[kept[to]];
    beta_[to] = beta_[kept[to]];
    dual_[to] = dual_[kept[to]];
  }
  beta_.conservativeResize(length(kept));
  coordinates_.resize(kept.size());
}

void QuadraticModel::set_betas(const Vector& betas) {
  beta_ = betas;
  refresh_dual();
}

}  // namespace updasc
