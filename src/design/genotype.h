#pragma once

#include "design/quantized.h"
#include "io/packed.h"

namespace updasc {

// Counts of the A1 allele at two bits each. A missing genotype counts as its variant's mean.
class GenotypeDesign : public QuantizedDesign {
 public:
  GenotypeDesign(std::shared_ptr<PackedColumns> genotypes, const Runtime& runtime)
      : QuantizedDesign(genotypes->samples, length(genotypes->columns), runtime),
        genotypes_(std::move(genotypes)) {}

  const char* compact_copy() const override { return "2-bit"; }
  bool reads_doubles() const override { return false; }
  Indices gaps(Index column) const override;
  void expand_group(const Index* columns, double* group) const override;
  Matrix gram(const Indices& columns, Index first, const Vector& weights) const override;
  Matrix rough_gram(const Indices& columns) const override;
  std::unique_ptr<RunningResidual> rough_residual(const MatrixView& residuals,
                                                  const MatrixView& weights) const override;

 protected:
  PackedColumns& genotypes() { return *genotypes_; }

 private:
  class Counter;
  class RoughResidual;
  using CodeBlock = std::array<std::uint8_t, kByteBlock>;

  static bool are_equal(const Vector& weights);
  Matrix counted_gram(const Indices& columns, Index first, bool is_rough) const;
  void find_moments() override;
  std::vector<ValueTable> code_weights(Index first, const std::vector<CodeCounts>& counts) const;
  ValuePanel value_panel(const Index* columns, Index count, Rows rows) const;
  void dot_rows(const Index* columns, Index count, Rows rows, Strided<const double> vectors,
                double* out) const override;
  void add_rows(const Index* columns, Index count, Rows rows, const double* coefficients,
                Strided<double> vectors) const override;
  const double* chunk(Index column, Index first, Index count, double* buffer) const override;
  // What follows a column may not be readable, so its last block starts early. A column that is
  // shorter than one block is copied to `spare`.
  Index last_block_start() const { return std::max<Index>(packed_size(rows()) - kByteBlock, 0); }
  const std::uint8_t* last_block(Index column, CodeBlock& spare) const;
  Index byte_position(Index row) const override;
  void byte_products(const Index* columns, Index count, Strided<const std::int8_t> limbs,
                     double* sums) const override;
  // As byte_products(), with what each column's codes count for.
  void code_products(const Index* columns, Index count,
                     const std::array<CodeValues, kBlock>& values, Strided<const std::int8_t> limbs,
                     double* sums) const;

  std::shared_ptr<PackedColumns> genotypes_;
  std::vector<std::uint8_t> has_gaps_;  // empty if the first pass ran elsewhere
};

}  // namespace updasc
