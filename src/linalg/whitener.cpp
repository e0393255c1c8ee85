#include "linalg/whitener.h"

namespace updasc {
namespace {

// For a few vectors, Eigen's blocked solve spends longer on copying L than on solving.
constexpr Index kFewVectors = 3;

template <typename Triangle>
void solve_dense(const Triangle& triangle, Matrix& vectors) {
  if (vectors.cols() > kFewVectors) return triangle.solveInPlace(vectors);
  for (Index v = 0; v < vectors.cols(); ++v) triangle.solveInPlace(vectors.col(v));
}

}  // namespace

void DenseWhitener::solve(Matrix& vectors) const {
  solve_dense(upper_.transpose().triangularView<Eigen::Lower>(), vectors);
}

void DenseWhitener::solve_transposed(Matrix& vectors) const {
  solve_dense(upper_.triangularView<Eigen::Upper>(), vectors);
}

void SparseWhitener::solve(Matrix& vectors) const {
  const auto& [order, starts, columns, values] = lower_;
  for (Index v = 0; v < vectors.cols(); ++v) {
    auto x = vectors.col(v);
    for (Index step = 0; step < length(order); ++step) {
      const Index diagonal = starts[step + 1] - 1;
      double sum = x[order[step]];
      for (Index at = starts[step]; at < diagonal; ++at) sum -= values[at] * x[columns[at]];
      x[order[step]] = sum * values[diagonal];
    }
  }
}

void SparseWhitener::solve_transposed(Matrix& vectors) const {
  const auto& [order, starts, columns, values] = lower_;
  for (Index v = 0; v < vectors.cols(); ++v) {
    auto x = vectors.col(v);
    for (Index step = length(order) - 1; step >= 0; --step) {
      const Index diagonal = starts[step + 1] - 1;
      const double solved = x[order[step]] *= values[diagonal];
      for (Index at = starts[step]; at < diagonal; ++at) x[columns[at]] -= values[at] * solved;
    }
  }
}

}  // namespace updasc
