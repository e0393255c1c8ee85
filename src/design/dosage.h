#pragma once

#include "design/quantized.h"

namespace updasc {

// Imputed genotypes at one byte each. A missing one counts as its variant's mean.
class DosageDesign : public QuantizedDesign {
 public:
  DosageDesign(std::shared_ptr<PackedColumns> dosages, const Runtime& runtime)
      : QuantizedDesign(dosages->samples, length(dosages->columns), runtime),
        dosages_(std::move(dosages)) {}

  const char* compact_copy() const override { return "8-bit"; }
  bool reads_doubles() const override { return false; }
  Indices gaps(Index column) const override;
  const double* chunk(Index column, Index first, Index count, double* buffer) const override;

 protected:
  PackedColumns& genotypes() { return *dosages_; }

 private:
  void find_moments() override;
  void summarize_column(Index column, const double* unequal_weights);
  void byte_products(const Index* columns, Index count, Strided<const std::int8_t> limbs,
                     double* sums) const override;

  std::shared_ptr<PackedColumns> dosages_;
};

}  // namespace updasc
