// Summary statistics as a design. With the linkage R = L L' and the marginal correlations r,
//   b'R b / 2 - r'b = |y - L'b|^2 / 2 + constant, where L y = r,
// so the rows of L' serve as the solver's samples. There are as many as variants.
#pragma once

#include "sumstats/linkage.h"

namespace updasc {

// The columns of L', each times its scale, from its block's first row down to the diagonal.
class LinkageFactor {
 public:
  LinkageFactor(const Linkage& linkage, const Vector& scales);

  Index size() const { return length(first_rows_); }
  Index entries() const { return length(values_); }
  Index first_row(Index j) const { return first_rows_[j]; }
  Eigen::Map<const Eigen::VectorXf> column(Index j) const {
    return {&values_[offsets_[j]], j + 1 - first_rows_[j]};
  }

 private:
  Indices first_rows_;
  Indices offsets_;
  std::vector<float> values_;
};

// Its columns count as centred.
class FactorDesign final : public Design {
 public:
  FactorDesign(std::shared_ptr<const LinkageFactor> factor, const Runtime& runtime)
      : Design(factor->size(), factor->size(), runtime), factor_(std::move(factor)) {}

  // The vector that has these `products` with the columns.
  Vector solve(const Vector& products) const;
  bool reads_doubles() const override { return false; }
  Index column_cost() const override { return factor_->entries() / cols(); }
  Matrix combine(const Indices& columns, const MatrixView& coefficients) const override;
  std::unique_ptr<RunningResidual> running_residual(const MatrixView& residuals,
                                                    const MatrixView& weights) const override;
  Matrix gram(const Indices& columns, Index first, const Vector& weights) const override;
  std::unique_ptr<Products> products(const MatrixView& vectors) const override;

 private:
  void find_moments() override;

  std::shared_ptr<const LinkageFactor> factor_;
};

}  // namespace updasc
