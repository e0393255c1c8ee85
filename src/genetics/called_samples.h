#pragma once

#include "design/design.h"

namespace updasc {

// What the regression of a trait on one variant and the covariates needs, among the samples in
// which the variant is called. With x and y freed of the covariates there, a column has x'x, x'y,
// y'y and the number of samples left out.
//
// `basis` has the covariates and then the trait, times the root of each row's weight. `products`
// has their weighted products with each centred variant, to which its gaps add nothing.
inline Matrix sums_among_called(const Design& design, const Matrix& basis,
                                const MatrixView& products) {
  const Index c = basis.cols() - 1;
  const Matrix by_sample = basis.transpose();
  const Matrix whole = by_sample * basis;
  Matrix sums(4, design.cols());
  design.runtime().for_pieces(design.cols(), kBlock, design.rows(), [&](Index begin, Index end) {
    for (Index j = begin; j < end; ++j) {
      Matrix gram = whole;
      Index left_out = 0;
      for (const Index row : design.gaps(j)) {
        if (design.weights()[row] == 0) continue;
        gram.noalias() -= by_sample.col(row) * by_sample.col(row).transpose();
        ++left_out;
      }
      // A covariate may vary in the gaps alone.
      gram.diagonal().head(c).array() += 1e-14;
      const Eigen::LDLT<Matrix> factor(gram.topLeftCorner(c, c));
      const Vector with_x = products.col(j).head(c);
      const Vector with_y = gram.col(c).head(c);
      const Vector slopes = factor.solve(with_y);
      const double deviation = design.moments().deviation[j];
      sums.col(j) << deviation * deviation - with_x.dot(factor.solve(with_x)),
          products(c, j) - with_x.dot(slopes), gram(c, c) - with_y.dot(slopes),
          static_cast<double>(left_out);
    }
  });
  return sums;
}

}  // namespace updasc
