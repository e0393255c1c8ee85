#include "design/dosage.h"

#include <cstring>

namespace updasc {

Indices DosageDesign::gaps(Index column) const {
  const std::uint8_t* dosages = dosages_->columns[column];
  Indices found;
  for (Index row = 0; row < rows(); ++row) {
    const void* gap = std::memchr(dosages + row, kMissingDosage, rows() - row);
    if (gap == nullptr) break;
    row = found.emplace_back(static_cast<const std::uint8_t*>(gap) - dosages);
  }
  return found;
}

const double* DosageDesign::chunk(Index column, Index first, Index count, double* buffer) const {
  runtime().kernels->unpack_dosages(dosages_->columns[column] + first, count,
                                    moments().mean[column], buffer);
  return buffer;
}

void DosageDesign::find_moments() {
  if (runtime().byte_scan) use_bytes();
  const bool are_equal = weights().minCoeff() == weights().maxCoeff();
  runtime().for_pieces(cols(), kBlock, rows(), [&](Index begin, Index end) {
    for (Index j = begin; j < end; ++j) summarize_column(j, are_equal ? nullptr : weights().data());
  });
}

// Sums are taken around one of the column's own values, which also fills its gaps. So the gaps add
// nothing, and a constant column has no variance at all.
void DosageDesign::summarize_column(Index column, const double* unequal_weights) {
  const Kernels& kernels = *runtime().kernels;
  const std::uint8_t* dosages = dosages_->columns[column];
  Index own = 0;
  while (own < rows() && (weights()[own] == 0 || dosages[own] == kMissingDosage)) ++own;
  if (own == rows()) return set_moments(column, 0, 0);

  const double shift = dosages[own] * (1 / kDosageUnit);
  const double weight = unequal_weights == nullptr ? weights()[0] : 1;
  alignas(kByteBlock) std::array<double, kChunk> buffer;
  double first = 0;
  double second = 0;
  for (Index row = 0; row < rows(); row += kChunk) {
    const Index count = std::min(kChunk, rows() - row);
    kernels.unpack_dosages(dosages + row, count, shift, buffer.data());
    const ColumnSums sums = kernels.sum_and_round(
        {buffer.data(), shift, unequal_weights == nullptr ? nullptr : unequal_weights + row}, {},
        count);
    first += weight * sums.first;
    second += weight * sums.second;
  }
  const Indices missing = gaps(column);
  double called = 1;
  for (const Index row : missing) called -= weights()[row];
  called = std::max(called, weights()[own]);
  set_moments(column, std::clamp(shift + first / called, 0.0, 2.0),
              second - first * first / called);
  scale_as_dosages(column, length(missing));
}

// Each stretch is copied, to fill its gaps and to pad it.
void DosageDesign::byte_products(const Index* columns, Index count,
                                 Strided<const std::int8_t> limbs, double* sums) const {
  constexpr Index kRows = 2048;  // so that the copy and the limbs stay in the nearest cache
  const Kernels& kernels = *runtime().kernels;
  alignas(kByteBlock) std::array<std::uint8_t, kPanel * kRows> filled{};
  for (Index c = 0; c < count; c += kPanel) {
    for (Index first = 0; first < rows(); first += kRows) {
      const Index stretch = std::min(kRows, rows() - first);
      BytePanel panel;
      panel.rows = round_up(stretch, kByteBlock);
      // The columns that follow in the file, as many bytes in all as this panel has.
      panel.ahead = dosages_->columns[std::min(columns[c] + kPanel, cols() - 1)] + kPanel * first;
      for (Index lane = 0; lane < kPanel; ++lane) {
        const Index j = columns[std::min(c + lane, count - 1)];
        panel.values[lane] = &filled[lane * kRows];
        kernels.fill_dosages(dosages_->columns[j] + first, stretch, dosage_byte(moments().mean[j]),
                             &filled[lane * kRows]);
      }
      kernels.byte_cross(panel, {limbs.data + first, limbs.stride, limbs.count}, sums + c);
    }
  }
}

}  // namespace updasc
