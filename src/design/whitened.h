#pragma once

#include "design/chunked.h"
#include "design/fetched.h"
#include "linalg/whitener.h"

namespace updasc {

// L^-1 X, for the centred columns X of another design, which makes a mixed model least squares. It
// is never formed whole: its products are X' (L^-T u), on the other design's own kernels. A solve
// with a dense L costs as much as n products, so the working set's columns are whitened once and
// kept.
//
// Its moments are given. They are the means of X, and the root mean squares of its own columns.
class WhitenedDesign final : public ChunkedDesign {
 public:
  // `rows` are the distinct rows of `plain` that L has, in its order.
  WhitenedDesign(Design* plain, Indices rows, std::shared_ptr<const Whitener> whitener,
                 Moments moments, const Runtime& runtime)
      : ChunkedDesign(length(rows), plain->cols(), runtime),
        plain_(*plain),
        plain_rows_(std::move(rows)),
        whitener_(std::move(whitener)),
        given_(std::move(moments)) {}

  bool reads_doubles() const override { return plain_.reads_doubles(); }
  Index column_cost() const override { return plain_.column_cost(); }
  void hold(const Indices& columns) override;
  bool needs_holding() const override { return plain_.needs_holding(); }
  Matrix cross(const Indices& columns, const MatrixView& vectors) const override;
  Matrix combine(const Indices& columns, const MatrixView& coefficients) const override;
  Matrix expand(const Indices& columns) const override {
    return from_plain(plain_.expand(columns));
  }
  Matrix gram(const Indices& columns, Index first, const Vector& weights) const override;
  std::unique_ptr<RunningResidual> running_residual(const MatrixView& residuals,
                                                    const MatrixView& weights) const override;
  std::unique_ptr<Products> products(const MatrixView& vectors) const override;
  std::unique_ptr<Products> estimates(const MatrixView& vectors) const override;

 private:
  void find_moments() override { assume_moments(given_); }
  const double* chunk(Index column, Index first, Index /*count*/,
                      double* /*buffer*/) const override {
    return kept_.at(column).data() + first;
  }
  double center(Index /*column*/) const override { return 0; }
  // Whitens the held columns that are not kept yet, if that pays. Returns whether they are kept.
  bool keep_held() const;
  bool are_kept(const Indices& columns) const;
  // L^-T and L^-1 times `vectors`, to and from the other design's rows.
  Matrix for_plain(Matrix vectors) const;
  Matrix from_plain(const Matrix& vectors) const;

  Design& plain_;
  Indices plain_rows_;
  std::shared_ptr<const Whitener> whitener_;
  Moments given_;
  Indices held_;
  mutable std::map<Index, Vector> kept_;
};

// The sum of squares of L^-1 x for each centred column x. `lower` counts in the design's rows.
Vector whitened_squares(const ChunkedDesign& design, const SparseTriangle& lower);

}  // namespace updasc
