#include "design/genotype.h"

namespace updasc {
namespace {

// Bytes hold 127 times the allele count. Only the mean, which fills the gaps, is rounded.
constexpr double kByteUnit = 127;

// Rounded without a library call, since every scan asks for it.
std::uint8_t mean_byte(double mean) {
  return static_cast<std::uint8_t>((static_cast<int>(2 * kByteUnit * mean) + 1) / 2);
}

}  // namespace

bool GenotypeDesign::has_equal_weights() const {
  return (weights().array() == 0 || weights().array() == weights().maxCoeff()).all();
}

void GenotypeDesign::find_moments() {
  const Vector& w = weights();
  const double largest = w.maxCoeff();
  const bool equal_weights = has_equal_weights();
  const SampleMask mask(rows(), [&](Index row) { return w[row] > 0; });
  if (runtime().byte_scan) use_bytes();
  has_gaps_.resize(cols());
  runtime().for_pieces(cols(), 256, rows(), [&](Index begin, Index end) {
    for (Index j = begin; j < end; ++j) {
      const CodeCounts counts = mask.count(*runtime().kernels, genotypes_->columns[j]);
      has_gaps_[j] = counts[kMissing] > 0 ? 1 : 0;
      std::array<double, 4> mass{};
      if (equal_weights) {
        for (Index code = 0; code < 4; ++code) {
          mass[code] = largest * static_cast<double>(counts[code]);
        }
      } else {
        mass = code_weights(j);
      }
      const double called = mass[kTwoCopies] + mass[kOneCopy] + mass[kNoCopy];
      const double mean = called > 0 ? (2 * mass[kTwoCopies] + mass[kOneCopy]) / called : 0;
      set_moments(j, mean,
                  mass[kTwoCopies] * (2 - mean) * (2 - mean) +
                      mass[kOneCopy] * (1 - mean) * (1 - mean) + mass[kNoCopy] * mean * mean);
      if (!has_bytes()) continue;
      const double gap_error = std::abs(mean - mean_byte(mean) / kByteUnit);
      set_byte_scale(j, 1 / kByteUnit, kByteUnit * mean,
                     gap_error * std::sqrt(static_cast<double>(counts[kMissing])));
    }
  });
}

std::array<double, 4> GenotypeDesign::code_weights(Index column) const {
  const Kernels& kernels = *runtime().kernels;
  std::array<double, 4> mass{};
  alignas(kByteBlock) std::array<double, kChunk> indicator;
  for (Index first = 0; first < rows(); first += kChunk) {
    const Index count = std::min(kChunk, rows() - first);
    for (const Code code : {kTwoCopies, kOneCopy, kNoCopy}) {
      std::array<double, 4> table{};
      table[code] = 1;
      kernels.unpack_doubles(genotypes_->columns[column] + first / 4, packed_size(count), table,
                             indicator.data());
      mass[code] += kernels.dot(indicator.data(), weights().data() + first, count);
    }
  }
  return mass;
}

const double* GenotypeDesign::chunk(Index column, Index first, Index count, double* buffer) const {
  runtime().kernels->unpack_doubles(genotypes_->columns[column] + first / 4, packed_size(count),
                                    {2, moments().mean[column], 1, 0}, buffer);
  return buffer;
}

const std::uint8_t* GenotypeDesign::last_block(Index column, CodeBlock& spare) const {
  const std::uint8_t* packed = genotypes_->columns[column];
  if (packed_size(rows()) >= kByteBlock) return packed + last_block_start();
  std::copy_n(packed, packed_size(rows()), spare.begin());
  return spare.data();
}

Index GenotypeDesign::byte_position(Index row) const {
  const Index block = row / kCodeBlock;
  const Index start = std::min(block * kByteBlock, last_block_start());
  return block * kCodeBlock + row % 4 * kByteBlock + row / 4 - start;
}

void GenotypeDesign::byte_products(const Index* columns, Index count,
                                   Strided<const std::int8_t> limbs, double* sums) const {
  std::array<ByteTable, kBlock> tables{};
  for (Index c = 0; c < count; ++c)
    tables[c] = {254, mean_byte(moments().mean[columns[c]]), 127, 0};
  table_products(columns, count, tables.data(), limbs, sums);
}

void GenotypeDesign::table_products(const Index* columns, Index count, const ByteTable* tables,
                                    Strided<const std::int8_t> limbs, double* sums) const {
  const Index column_bytes = packed_size(rows());
  // As many rows at a time as keep the limbs in cache and their sums within 32 bits.
  const Index stretch = round_up((Index{1} << 17) / std::max<Index>(limbs.count, 8), kByteBlock);
  std::array<CodeBlock, kPanel> spare{};
  for (Index first = 0; first < column_bytes; first += stretch) {
    CodePanel panel;
    panel.bytes = std::min(stretch, column_bytes - first);
    for (Index c = 0; c < count; c += kPanel) {
      for (Index lane = 0; lane < kPanel; ++lane) {
        const Index at = std::min(c + lane, count - 1);
        panel.packed[lane] = genotypes_->columns[columns[at]] + first;
        panel.ahead[lane] = genotypes_->columns[columns[std::min(at + kPanel, count - 1)]] + first;
        panel.last[lane] = last_block(columns[at], spare[lane]);
        panel.tables[lane] = tables[at];
      }
      runtime().kernels->code_cross(panel, {limbs.data + 4 * first, limbs.stride, limbs.count},
                                    sums + c);
    }
  }
}

}  // namespace updasc
