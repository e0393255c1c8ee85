#include "design/dense.h"

namespace updasc {
namespace {

// The scan prefetches this many columns ahead. One panel is too near to hide memory's delay.
constexpr Index kLead = 2 * kPanel;

}  // namespace

void DenseDesign::find_moments() {
  // The rounding bound is about 1% of a column's norm, and chance correlations are 1 / sqrt(n).
  // With more rows than this the bound clears too few columns to pay for the copy.
  constexpr Index kMostByteRows = 32768;
  if (runtime().byte_scan && rows() <= kMostByteRows) use_bytes();
  const bool rounds = has_bytes() && !values_->is_rounded;
  if (rounds) {
    values_->bytes = ByteBuffer(byte_stride() * (cols() + kLead + kPanel));
    values_->rounded.assign(cols(), {});
  }
  Index heaviest_row = 0;
  weights().maxCoeff(&heaviest_row);
  // A piece fills a huge page of the copy, so that threads seldom wait on the same fault.
  const Index piece = std::max<Index>(1, (Index{1} << 21) / rows());
  runtime().for_pieces(cols(), piece, rows(), [&](Index begin, Index end) {
    summarize_columns(begin, end, heaviest_row, rounds);
    for (Index j = begin; j < end && has_bytes(); ++j) {
      const auto [center, step, error] = values_->rounded[j];
      if (step > 0) set_byte_scale(j, step, kByteZero + (moments().mean[j] - center) / step, error);
    }
  });
  if (rounds) values_->is_rounded = true;
}

// A column's bytes need its range, so they are written while the next column is summed.
void DenseDesign::summarize_columns(Index begin, Index end, Index heaviest_row, bool rounds) {
  const Index n = rows();
  Matrix buffers(values_->integers != nullptr ? n : 0, 2);
  const bool plain = weights().minCoeff() == weights()[heaviest_row];
  const double weight = plain ? weights()[0] : 1;
  Summing summing{nullptr, 0, plain ? nullptr : weights().data()};
  Rounding rounding;
  for (Index j = begin; j < end || rounding.out != nullptr; ++j) {
    if (j < end) summing.x = chunk(j, 0, n, buffers.col(j % 2).data());
    // Sums are taken around one of the column's own values, so a huge mean costs no digits.
    summing.shift = summing.x[heaviest_row];
    const ColumnSums sums = runtime().kernels->sum_and_round(summing, rounding, n);
    if (rounding.out != nullptr) {
      const double step = 1 / rounding.scale;
      values_->rounded[j - 1] = {rounding.center, step, step * (std::sqrt(sums.rounding) + 1e-9)};
      rounding = {};
    }
    if (j == end) return;

    const double offset = weight * sums.first;
    set_moments(j, summing.shift + offset, weight * sums.second - offset * offset);
    if (!rounds) continue;
    std::uint8_t* bytes = values_->bytes.data() + j * byte_stride();
    const double scale = 254 / (sums.high - sums.low);
    const bool varies = std::isnormal(scale) && !std::isnan(moments().deviation[j]);
    std::fill(bytes + (varies ? n : 0), bytes + byte_stride(), 0);
    if (varies) rounding = {summing.x, summing.shift + (sums.low + sums.high) / 2, scale, bytes};
  }
}

const double* DenseDesign::chunk(Index column, Index first, Index count, double* buffer) const {
  const Index start = column * rows() + first;
  if (values_->doubles != nullptr) return values_->doubles + start;
  using Integers = Eigen::Map<const Eigen::Matrix<std::int32_t, Eigen::Dynamic, 1>>;
  const Integers integers(values_->integers + start, count);
  Eigen::Map<Vector>(buffer, count) = integers.cast<double>();
  if (integers.minCoeff() == std::numeric_limits<std::int32_t>::min()) {
    buffer[0] = std::numeric_limits<double>::quiet_NaN();
  }
  return buffer;
}

void DenseDesign::byte_products(const Index* columns, Index count, Strided<const std::int8_t> limbs,
                                double* sums) const {
  const auto bytes = [&](Index column) { return values_->bytes.data() + column * byte_stride(); };
  for (Index c = 0; c < count; c += kPanel) {
    BytePanel panel;
    panel.rows = byte_stride();
    for (Index lane = 0; lane < kPanel; ++lane) {
      panel.values[lane] = bytes(columns[std::min(c + lane, count - 1)]);
    }
    const Index known = std::min(c + kLead, count - 1);
    panel.ahead = bytes(columns[known] + (c + kLead - known));
    runtime().kernels->byte_cross(panel, limbs, sums + c);
  }
}

}  // namespace updasc
