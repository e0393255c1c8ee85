#pragma once

#include "design/design.h"

namespace updasc {

// What the regression of each of some `traits` on one variant and the covariates needs, among the
// samples in which the variant is called. With x and y freed of the covariates there, a column has
// x'x, the number of samples left out, the number of covariates that vary in those alone, each
// trait's x'y, and each trait's y'y.
//
// `basis` has the orthonormal covariates and then the traits, times the root of each row's weight.
// `products` has their weighted products with each centred variant, to which its gaps add nothing.
inline Matrix sums_among_called(const Design& design, const Matrix& basis,
                                const MatrixView& products, Index traits) {
  const Index c = basis.cols() - traits;
  const Matrix by_sample = basis.transpose();
  const Matrix whole = by_sample.topRows(c) * basis;
  const Vector whole_squares = basis.rightCols(traits).colwise().squaredNorm();
  Matrix sums(3 + 2 * traits, design.cols());
  design.runtime().for_pieces(design.cols(), kBlock, design.rows(), [&](Index begin, Index end) {
    for (Index j = begin; j < end; ++j) {
      Matrix gram = whole;
      Indices gaps = design.gaps(j);
      const auto is_unused = [&](Index row) { return design.weights()[row] == 0; };
      gaps.erase(std::remove_if(gaps.begin(), gaps.end(), is_unused), gaps.end());
      Matrix lost(length(gaps), basis.cols());
      for (Index at = 0; at < lost.rows(); ++at) lost.row(at) = by_sample.col(gaps[at]);
      // The factor reads only the lower triangle.
      for (Index b = 0; b < lost.cols() && !gaps.empty(); ++b) {
        for (Index a = b < c ? b : 0; a < c; ++a) {
          gram(a, b) -= design.runtime().kernels->dot(&lost(0, a), &lost(0, b), lost.rows());
        }
      }
      const Vector squares =
          whole_squares - lost.rightCols(traits).colwise().squaredNorm().transpose();
      // A covariate may vary in the gaps alone.
      gram.diagonal().array() += 1e-14;
      const Eigen::LDLT<Matrix> factor(gram.leftCols(c));
      const Vector with_x = products.col(j).head(c);
      const double deviation = design.moments().deviation[j];
      sums(0, j) = deviation * deviation - with_x.dot(factor.solve(with_x));
      sums(1, j) = static_cast<double>(gaps.size());
      sums(2, j) = static_cast<double>((factor.vectorD().array() < 1e-8).count());
      for (Index t = 0; t < traits; ++t) {
        const Vector with_y = gram.col(c + t);
        const Vector slopes = factor.solve(with_y);
        sums(3 + t, j) = products(c + t, j) - with_x.dot(slopes);
        sums(3 + traits + t, j) = squares[t] - with_y.dot(slopes);
      }
    }
  });
  return sums;
}

}  // namespace updasc
