#pragma once

#include "design/quantized.h"
#include "kernels/buffer.h"

namespace updasc {

// A column-major matrix of doubles, or of 32-bit integers whose lowest value marks a missing one.
class DenseDesign final : public QuantizedDesign {
 public:
  // The first pass also multiplies by `opening`, the residual that the first scan is likely to
  // have.
  DenseDesign(const double* values, Index rows, Index cols, Vector opening, const Runtime& runtime)
      : QuantizedDesign(rows, cols, runtime), doubles_(values), opening_(std::move(opening)) {}
  DenseDesign(const std::int32_t* values, Index rows, Index cols, Vector opening,
              const Runtime& runtime)
      : QuantizedDesign(rows, cols, runtime), integers_(values), opening_(std::move(opening)) {}

  std::unique_ptr<Products> estimates(const MatrixView& vectors) const override;
  bool prefers_whole_gram(Index held) const override {
    return rows() > cols() && (!has_bytes() || 4 * held >= cols());
  }

 private:
  void find_moments() override;
  void summarize_columns(Index begin, Index end, Index heaviest_row);
  const double* chunk(Index column, Index first, Index count, double* buffer) const override;
  void byte_products(const Index* columns, Index count, Strided<const std::int8_t> limbs,
                     double* sums) const override;
  Index byte_stride() const { return round_up(rows(), kByteBlock); }

  const double* doubles_ = nullptr;
  const std::int32_t* integers_ = nullptr;
  Vector opening_;
  double opening_total_ = 0;
  Vector opening_products_;
  ByteBuffer bytes_;
};

}  // namespace updasc
