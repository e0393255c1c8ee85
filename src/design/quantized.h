#pragma once

#include "design/chunked.h"
#include "io/packed.h"

namespace updasc {

// The arrays of a ByteBlock, for all columns and padded to whole blocks.
struct ByteScales {
  Vector step;
  Vector zero;
  Vector error;
  Vector deviation;
};

// A design that can also be read at one byte per entry, for estimates with a rigorous bound.
class QuantizedDesign : public ChunkedDesign {
 public:
  using ChunkedDesign::ChunkedDesign;

  std::unique_ptr<Products> estimates(const MatrixView& vectors) const override;

 protected:
  // Not called by a design that declines the byte scan.
  void use_bytes() {
    const Vector zeros = Vector::Zero(round_up(cols(), kBlock));
    scales_ = {zeros, zeros, zeros, zeros};
  }
  bool has_bytes() const { return scales_.step.size() > 0; }
  // For a column whose moments are set.
  void set_byte_scale(Index column, double step, double zero, double error) {
    scales_.step[column] = step;
    scales_.zero[column] = zero;
    scales_.error[column] = error;
    scales_.deviation[column] = moments().deviation[column];
  }
  // For bytes that are dosages, in which only the mean that fills the `gaps` is rounded.
  void scale_as_dosages(Index column, Index gaps) {
    if (!has_bytes()) return;
    const double mean = moments().mean[column];
    const double gap_error = std::abs(mean - dosage_byte(mean) / kDosageUnit);
    set_byte_scale(column, 1 / kDosageUnit, kDosageUnit * mean,
                   gap_error * std::sqrt(static_cast<double>(gaps)));
  }
  // Where a row stands among the round_up(rows(), kCodeBlock) bytes of a limb.
  virtual Index byte_position(Index row) const { return row; }
  // sums[kBlock * v + c] += column c . limb v
  virtual void byte_products(const Index* columns, Index count, Strided<const std::int8_t> limbs,
                             double* sums) const = 0;

 private:
  class ByteProducts;

  ByteScales scales_;
};

}  // namespace updasc
