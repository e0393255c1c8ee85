#pragma once

#include "design/chunked.h"

namespace updasc {

// One column of a ByteBlock.
struct ByteScale {
  double step;
  double zero;
  double error;
};

// A design that can also be read at one byte per entry, for estimates with a rigorous bound.
class QuantizedDesign : public ChunkedDesign {
 public:
  using ChunkedDesign::ChunkedDesign;

  std::unique_ptr<Products> estimates(const MatrixView& vectors) const override;

 protected:
  // Left empty by a design that declines the byte scan.
  std::vector<ByteScale>& byte_scales() { return scales_; }
  bool has_bytes() const { return !scales_.empty(); }
  // Where a row stands among the round_up(rows(), kCodeBlock) bytes of a limb.
  virtual Index byte_position(Index row) const { return row; }
  // sums[kBlock * v + c] += column c . limb v
  virtual void byte_products(const Index* columns, Index count, Strided<const std::int8_t> limbs,
                             double* sums) const = 0;

 private:
  class ByteProducts;

  std::vector<ByteScale> scales_;
};

}  // namespace updasc
