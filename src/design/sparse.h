#pragma once

#include "design/design.h"

namespace updasc {

// Compressed sparse columns.
struct SparseValues {
  const std::int32_t* starts;
  const std::int32_t* rows;
  const double* values;
};

class SparseDesign final : public Design {
 public:
  SparseDesign(SparseValues storage, Index rows, Index cols, const Runtime& runtime)
      : Design(rows, cols, runtime), storage_(storage) {}

  bool reads_doubles() const override { return false; }
  Index column_cost() const override { return 1 + storage_.starts[cols()] / cols(); }
  std::optional<SparseColumn> entries(Index column) const override;
  Matrix combine(const Indices& columns, const MatrixView& coefficients) const override;
  Matrix gram(const Indices& columns, Index first, const Vector& weights) const override;
  Powers powers(const Indices& columns, const Vector& shifts, const Vector& weights) const override;
  std::unique_ptr<RunningResidual> running_residual(const MatrixView& residuals,
                                                    const MatrixView& weights) const override;
  std::unique_ptr<Products> products(const MatrixView& vectors) const override;

 private:
  class SparseProducts;
  class SparseResidual;

  void find_moments() override;
  SparseColumn stored(Index column) const;
  SparseColumn centred(Index column) const;
  __attribute__((always_inline)) void prefetch(Index column) const {
    __builtin_prefetch(storage_.rows + storage_.starts[column]);
    __builtin_prefetch(storage_.values + storage_.starts[column]);
  }
  // What centred() leaves of the column's mean.
  double remaining_mean(Index column) const {
    return full_[column] != 0 ? 0 : moments().mean[column];
  }

  SparseValues storage_;
  // Whether a column stores every row of positive weight. Only such a column can have a mean that
  // dwarfs its mean_square, and it is centred entry by entry; the others are corrected afterwards.
  std::vector<std::uint8_t> full_;
  mutable std::vector<double> zeros_;  // room for gram(), which leaves it all zero again
};

}  // namespace updasc
