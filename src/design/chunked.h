#pragma once

#include "design/design.h"

namespace updasc {

// A design that can hand out a short stretch of any held column as doubles.
class ChunkedDesign : public Design {
 public:
  static constexpr Index kChunk = 1024;

  using Design::Design;

  Matrix combine(const Indices& columns, const MatrixView& coefficients) const override;
  Matrix gram(const Indices& columns, Index first) const override;
  std::unique_ptr<Products> products(const MatrixView& vectors) const override;

 protected:
  // Rows [first, first + count), `first` being a multiple of kChunk. `buffer` holds kChunk values.
  virtual const double* chunk(Index column, Index first, Index count, double* buffer) const = 0;

 private:
  class ChunkedProducts;
  using PanelBuffer = std::array<double, kPanel * kChunk>;

  // Fewer than kPanel columns are padded with the last one.
  Panel panel(const Index* columns, Index count, Index first, PanelBuffer& buffer) const;
  // Writes a chunk of up to kGroup centred and weighted columns, row by row.
  void fill_group(const Index* columns, Index count, Index first, double* group) const;
};

}  // namespace updasc
