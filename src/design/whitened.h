#pragma once

#include "design/chunked.h"
#include "linalg/whitener.h"

namespace updasc {

// L^-1 X, for the centred columns X of another design, which makes a mixed model least squares. It
// is never formed: its products are X' (L^-T u), on the other design's own kernels.
//
// Its moments are given. They are the means of X, and the root mean squares of its own columns.
class WhitenedDesign final : public Design {
 public:
  // `rows` are the distinct rows of `plain` that L has, in its order.
  WhitenedDesign(Design* plain, Indices rows, std::shared_ptr<const Whitener> whitener,
                 Moments moments, const Runtime& runtime)
      : Design(length(rows), plain->cols(), runtime),
        plain_(*plain),
        plain_rows_(std::move(rows)),
        whitener_(std::move(whitener)),
        given_(std::move(moments)) {}

  bool reads_doubles() const override { return plain_.reads_doubles(); }
  Index column_cost() const override { return plain_.column_cost(); }
  void hold(const Indices& columns) override { plain_.hold(columns); }
  bool needs_holding() const override { return plain_.needs_holding(); }

  Matrix cross(const Indices& columns, const MatrixView& vectors) const override {
    return plain_.cross(columns, for_plain(vectors));
  }
  Matrix combine(const Indices& columns, const MatrixView& coefficients) const override {
    return from_plain(plain_.combine(columns, coefficients));
  }
  Matrix expand(const Indices& columns) const override {
    return from_plain(plain_.expand(columns));
  }
  std::unique_ptr<Products> products(const MatrixView& vectors) const override;
  std::unique_ptr<Products> estimates(const MatrixView& vectors) const override;

 private:
  void find_moments() override { assume_moments(given_); }
  // L^-T and L^-1 times `vectors`, to and from the other design's rows.
  Matrix for_plain(Matrix vectors) const;
  Matrix from_plain(const Matrix& vectors) const;

  Design& plain_;
  Indices plain_rows_;
  std::shared_ptr<const Whitener> whitener_;
  Moments given_;
};

// The sum of squares of L^-1 x for each centred column x. `lower` counts in the design's rows.
Vector whitened_squares(const ChunkedDesign& design, const SparseTriangle& lower);

}  // namespace updasc
