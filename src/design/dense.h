#pragma once

#include "design/quantized.h"
#include "kernels/buffer.h"

namespace updasc {

// A column-major matrix of doubles, or of 32-bit integers whose lowest value marks a missing one.
struct DenseValues {
  // An entry of the 8-bit copy is center + step * (byte - kByteZero), and the errors of a column's
  // entries have the norm `error`.
  struct Rounded {
    double center = 0;
    double step = 0;
    double error = 0;
  };

  explicit DenseValues(const double* values) : doubles(values) {}
  explicit DenseValues(const std::int32_t* values) : integers(values) {}

  const double* doubles = nullptr;
  const std::int32_t* integers = nullptr;
  // The first view writes the copy during its first pass.
  bool is_rounded = false;
  ByteBuffer bytes;
  std::vector<Rounded> rounded;
};

class DenseDesign final : public QuantizedDesign {
 public:
  DenseDesign(std::shared_ptr<DenseValues> values, Index rows, Index cols, const Runtime& runtime)
      : QuantizedDesign(rows, cols, runtime), values_(std::move(values)) {}

  const char* compact_copy() const override { return has_bytes() ? "8-bit" : "none"; }
  bool prefers_whole_gram(Index held) const override {
    return rows() > cols() && (!has_bytes() || 4 * held >= cols());
  }

 private:
  void find_moments() override;
  void summarize_columns(Index begin, Index end, Index heaviest_row, bool rounds);
  const double* chunk(Index column, Index first, Index count, double* buffer) const override;
  const double* stored(Index column, Index first) const override {
    return values_->doubles == nullptr ? nullptr : values_->doubles + column * rows() + first;
  }
  void byte_products(const Index* columns, Index count, Strided<const std::int8_t> limbs,
                     double* sums) const override;
  Index byte_stride() const { return round_up(rows(), kByteBlock); }

  std::shared_ptr<DenseValues> values_;
};

}  // namespace updasc
