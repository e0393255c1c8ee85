#include "design/genotype.h"

namespace updasc {

// Apart from zeros.
bool GenotypeDesign::are_equal(const Vector& weights) {
  return (weights.array() == 0 || weights.array() == weights.maxCoeff()).all();
}

void GenotypeDesign::find_moments() {
  const Vector& w = weights();
  const double largest = w.maxCoeff();
  const bool equal_weights = are_equal(w);
  const SampleMask mask(rows(), [&](Index row) { return w[row] > 0; });
  if (runtime().byte_scan) use_bytes();
  has_gaps_.resize(cols());
  runtime().for_pieces(cols(), kBlock, rows(), [&](Index begin, Index end) {
    std::vector<CodeCounts> counts(end - begin);
    std::vector<ValueTable> masses(end - begin);
    for (Index at = 0; at < end - begin; ++at) {
      counts[at] = mask.count(*runtime().kernels, genotypes_->columns[begin + at]);
      for (Index code = 0; code < 4; ++code) {
        masses[at][code] = largest * static_cast<double>(counts[at][code]);
      }
    }
    if (!equal_weights) masses = code_weights(begin, counts);
    for (Index j = begin; j < end; ++j) {
      const ValueTable& mass = masses[j - begin];
      const double called = mass[kTwoCopies] + mass[kOneCopy] + mass[kNoCopy];
      const double mean = called > 0 ? (2 * mass[kTwoCopies] + mass[kOneCopy]) / called : 0;
      set_moments(j, mean,
                  mass[kTwoCopies] * (2 - mean) * (2 - mean) +
                      mass[kOneCopy] * (1 - mean) * (1 - mean) + mass[kNoCopy] * mean * mean);
      const Index gaps = counts[j - begin][kMissing];
      has_gaps_[j] = gaps > 0 ? 1 : 0;
      scale_as_dosages(j, gaps);
    }
  });
}

// The weight of the samples with each called code, for the columns from `first` on.
std::vector<ValueTable> GenotypeDesign::code_weights(Index first,
                                                     const std::vector<CodeCounts>& counts) const {
  std::vector<std::pair<Index, Code>> wanted;
  for (Index at = 0; at < length(counts); ++at) {
    for (const Code code : {kTwoCopies, kOneCopy, kNoCopy}) {
      if (counts[at][code] > 0) wanted.emplace_back(at, code);
    }
  }
  std::vector<ValueTable> masses(counts.size());
  for (Index row = 0; row < rows(); row += kStretch) {
    for (Index begin = 0; begin < length(wanted); begin += kPanel) {
      ValuePanel panel;
      panel.rows = std::min(kStretch, rows() - row);
      for (Index lane = 0; lane < kPanel; ++lane) {
        const auto [at, code] = wanted[std::min(begin + lane, length(wanted) - 1)];
        panel.ahead[lane] = panel.packed[lane] = genotypes_->columns[first + at] + row / 4;
        panel.tables[lane][code] = 1;
      }
      std::array<double, kPanel> sums{};
      runtime().kernels->code_dot(panel, {weights().data() + row, 0, 1}, sums.data());
      for (Index at = begin; at < std::min(begin + kPanel, length(wanted)); ++at) {
        masses[wanted[at].first][wanted[at].second] += sums[at - begin];
      }
    }
  }
  return masses;
}

// The first kPanel of `count` columns, centred. Lanes beyond `count` are zero.
ValuePanel GenotypeDesign::value_panel(const Index* columns, Index count, Rows rows) const {
  ValuePanel panel;
  panel.rows = rows.count;
  const auto start = [&](Index at) {
    return genotypes_->columns[columns[std::min(at, count - 1)]] + rows.first / 4;
  };
  for (Index lane = 0; lane < kPanel; ++lane) {
    panel.packed[lane] = start(lane);
    panel.ahead[lane] = start(lane + kPanel);
    if (lane >= count) continue;
    const double mean = moments().mean[columns[lane]];
    panel.tables[lane] = {2 - mean, 0, 1 - mean, -mean};
  }
  return panel;
}

// For more vectors than this, it is faster to decode a column once, into memory.
constexpr Index kMostVectorsDecoding = 4;

void GenotypeDesign::dot_rows(const Index* columns, Index count, Rows rows,
                              Strided<const double> vectors, double* out) const {
  if (vectors.count > kMostVectorsDecoding) {
    return ChunkedDesign::dot_rows(columns, count, rows, vectors, out);
  }
  const Index length = vectors.count == 1 ? kStretch : kChunk;
  for (Index row = 0; row < rows.count; row += length) {
    const Rows stretch{rows.first + row, std::min(length, rows.count - row)};
    for (Index c = 0; c < count; c += kPanel) {
      runtime().kernels->code_dot(value_panel(columns + c, count - c, stretch), vectors.from(row),
                                  out + c);
    }
  }
}

void GenotypeDesign::add_rows(const Index* columns, Index count, Rows rows,
                              const double* coefficients, Strided<double> vectors) const {
  if (vectors.count > kMostVectorsDecoding) {
    return ChunkedDesign::add_rows(columns, count, rows, coefficients, vectors);
  }
  for (Index c = 0; c < count; c += kPanel) {
    runtime().kernels->code_combine(value_panel(columns + c, count - c, rows),
                                    coefficients + c * vectors.count, vectors);
  }
}

const double* GenotypeDesign::chunk(Index column, Index first, Index count, double* buffer) const {
  runtime().kernels->unpack_doubles(genotypes_->columns[column] + first / 4, packed_size(count),
                                    {2, moments().mean[column], 1, 0}, buffer);
  return buffer;
}

void GenotypeDesign::expand_group(const Index* columns, double* group) const {
  std::array<const std::uint8_t*, kGroup> packed{};
  std::array<double, kGroup> means{};
  for (Index c = 0; c < kGroup; ++c) {
    packed[c] = genotypes_->columns[columns[c]];
    means[c] = moments().mean[columns[c]];
  }
  const Index whole = rows() / kChunk * kChunk;
  runtime().kernels->unpack_group(packed.data(), means.data(), whole, group);
  expand_group_from(whole, columns, group);
}

Indices GenotypeDesign::gaps(Index column) const {
  Indices found;
  if (!has_gaps_.empty() && has_gaps_[column] == 0) return found;
  const std::uint8_t* packed = genotypes_->columns[column];
  for (Index first = 0; first < rows(); first += 4) {
    const unsigned codes = packed[first / 4];
    if ((codes & ~(codes >> 1) & 0x55) == 0) continue;
    for (Index row = first; row < std::min(first + 4, rows()); ++row) {
      if (code_at(packed, row) == kMissing) found.push_back(row);
    }
  }
  return found;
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
  std::array<CodeValues, kBlock> values{};
  for (Index c = 0; c < count; ++c) {
    values[c] = {dosage_byte(1), dosage_byte(moments().mean[columns[c]])};
  }
  code_products(columns, count, values, limbs, sums);
}

void GenotypeDesign::code_products(const Index* columns, Index count,
                                   const std::array<CodeValues, kBlock>& values,
                                   Strided<const std::int8_t> limbs, double* sums) const {
  const Index column_bytes = packed_size(rows());
  // As many rows at a time as keep the limbs in cache and their sums within 32 bits.
  const Index stretch = round_up((Index{1} << 17) / std::max<Index>(limbs.count, 8), kByteBlock);
  std::array<CodeBlock, kBlock> spare{};
  CodeColumns block{{}, {}, values, count};
  for (Index c = 0; c < count; ++c) block.last[c] = last_block(columns[c], spare[c]);
  for (Index first = 0; first < column_bytes; first += stretch) {
    block.bytes = std::min(stretch, column_bytes - first);
    for (Index c = 0; c < count; ++c) block.packed[c] = genotypes_->columns[columns[c]] + first;
    runtime().kernels->code_cross(block, {limbs.data + 4 * first, limbs.stride, limbs.count}, sums);
  }
}

}  // namespace updasc
