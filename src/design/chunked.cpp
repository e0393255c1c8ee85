#include "design/chunked.h"

#include "kernels/buffer.h"

namespace updasc {

class ChunkedDesign::ChunkedProducts final : public Products {
 public:
  ChunkedProducts(const ChunkedDesign& design, const MatrixView& vectors)
      : design_(design), vectors_{vectors.data(), vectors.outerStride(), vectors.cols()} {}

  void compute(const Index* columns, Index count, double* values,
               double* /*errors*/) const override {
    const Index width = vectors_.count;
    std::fill_n(values, kBlock * width, 0.0);
    if (width == 1) {
      design_.dot_rows(columns, count, {0, design_.rows()}, vectors_.data, values);
      return;
    }
    alignas(kByteBlock) PanelBuffer buffer;
    // As many rows at a time as keep the vectors in cache: long reads of a column are faster.
    const Index stretch = round_up((Index{1} << 15) / std::max<Index>(width, 1) + 1, kChunk);
    for (Index begin = 0; begin < design_.rows(); begin += stretch) {
      const Index end = std::min(begin + stretch, design_.rows());
      for (Index c = 0; c < count; c += kPanel) {
        for (Index first = begin; first < end; first += kChunk) {
          design_.runtime().kernels->cross(design_.panel(columns + c, count - c, first, buffer),
                                           {vectors_.data + first, vectors_.stride, width},
                                           values + c);
        }
      }
    }
  }

 private:
  const ChunkedDesign& design_;
  Strided<const double> vectors_;
};

// Each stretch of rows takes its part of the move and of the products in one visit. The parts are
// added in their order, so threads do not change the sums.
class ChunkedDesign::ChunkedResidual final : public RunningResidual {
 public:
  ChunkedResidual(const ChunkedDesign& design, const Vector& residual, const Vector& weights)
      : RunningResidual(residual, weights), design_(design) {}

  Vector advance(const Indices& moved, const Vector& steps, double constant,
                 const Indices& next) override {
    const Index count = length(next);
    Matrix parts = Matrix::Zero(count + 1, round_up(design_.rows(), kStretch) / kStretch);
    const auto visit = [&](Index first, Index end) {
      const Rows rows{first, end - first};
      auto change = change_.segment(first, rows.count);
      design_.add_rows(moved.data(), length(moved), rows, steps.data(), change.data());
      if (constant != 0) change.array() += constant;
      alignas(kByteBlock) std::array<double, kStretch> buffer;
      Eigen::Map<Vector> now(buffer.data(), rows.count);
      now = residual_.segment(first, rows.count) -
            weights_.segment(first, rows.count).cwiseProduct(change);
      design_.dot_rows(next.data(), count, rows, now.data(), &parts(0, first / kStretch));
      parts(count, first / kStretch) = now.sum();
    };
    design_.runtime().for_pieces(design_.rows(), kStretch, length(moved) + count, visit);
    return parts.rowwise().sum();
  }

 private:
  const ChunkedDesign& design_;
};

std::unique_ptr<RunningResidual> ChunkedDesign::running_residual(const Vector& residual,
                                                                 const Vector& weights) const {
  return std::make_unique<ChunkedResidual>(*this, residual, weights);
}

void ChunkedDesign::dot_rows(const Index* columns, Index count, Rows rows, const double* vector,
                             double* out) const {
  alignas(kByteBlock) PanelBuffer buffer;
  for (Index c = 0; c < count; c += kPanel) {
    std::array<double, kPanel> sums{};
    for (Index row = 0; row < rows.count; row += kChunk) {
      runtime().kernels->cross(panel(columns + c, count - c, rows.first + row, buffer),
                               {vector + row, 0, 1}, sums.data());
    }
    for (Index lane = 0; lane < std::min(kPanel, count - c); ++lane) out[c + lane] += sums[lane];
  }
}

void ChunkedDesign::add_rows(const Index* columns, Index count, Rows rows,
                             const double* coefficients, double* vector) const {
  alignas(kByteBlock) PanelBuffer buffer;
  for (Index c = 0; c < count; c += kPanel) {
    std::array<double, kPanel> factors{};
    std::copy_n(coefficients + c, std::min(kPanel, count - c), factors.begin());
    for (Index row = 0; row < rows.count; row += kChunk) {
      runtime().kernels->combine(panel(columns + c, count - c, rows.first + row, buffer),
                                 factors.data(), {vector + row, 0, 1});
    }
  }
}

std::unique_ptr<Products> ChunkedDesign::products(const MatrixView& vectors) const {
  return std::make_unique<ChunkedProducts>(*this, vectors);
}

Matrix ChunkedDesign::combine(const Indices& columns, const MatrixView& coefficients) const {
  const Index count = length(columns);
  const Index width = coefficients.cols();
  Matrix sums = Matrix::Zero(rows(), width);
  if (width == 1) {
    runtime().for_pieces(rows(), kStretch, count, [&](Index first, Index end) {
      add_rows(columns.data(), count, {first, end - first}, coefficients.data(), &sums(first, 0));
    });
    return sums;
  }
  std::vector<double> factors(round_up(count, kPanel) * width);
  for (Index c = 0; c < count; ++c) {
    for (Index v = 0; v < width; ++v) {
      factors[(c / kPanel * width + v) * kPanel + c % kPanel] = coefficients(c, v);
    }
  }
  runtime().for_pieces(rows(), kChunk, count * width, [&](Index first, Index /*end*/) {
    alignas(kByteBlock) PanelBuffer buffer;
    for (Index c = 0; c < count; c += kPanel) {
      runtime().kernels->combine(panel(&columns[c], count - c, first, buffer), &factors[c * width],
                                 {&sums(first, 0), rows(), width});
    }
  });
  return sums;
}

// A chunk of all the columns stays in cache while each band of new ones passes over it.
Matrix ChunkedDesign::gram(const Indices& columns, Index first, const Vector& weights) const {
  constexpr Index kBand = 4 * kGroup;
  const Index count = length(columns);
  const Index stride = kGroup * std::min(kChunk, rows());
  const ByteBuffer storage((kBand / kGroup + 1) * stride * Index{sizeof(double)});
  auto* const band = reinterpret_cast<double*>(storage.data());
  Matrix sums = Matrix::Zero(round_up(count - first, kGroup), round_up(count, kPanel));
  for (Index row = 0; row < rows(); row += kChunk) {
    for (Index begin = first, end = 0; begin < count; begin = end) {
      runtime().poll();
      // One last group joins the band before it.
      end = count - begin <= kBand + kGroup ? count : begin + kBand;
      const Index groups = round_up(end - begin, kGroup) / kGroup;
      for (Index g = 0; g < groups; ++g) {
        fill_group(&columns[begin + g * kGroup], end - begin - g * kGroup, row,
                   weights.data() + row, band + g * stride);
      }
      runtime().for_pieces(end, 4 * kPanel, groups * stride, [&](Index from, Index to) {
        alignas(kByteBlock) PanelBuffer buffer;
        for (Index c = from; c < to; c += kPanel) {
          const Index skipped = std::max<Index>(c - begin, 0) / kGroup;
          runtime().kernels->group_cross(panel(&columns[c], end - c, row, buffer),
                                         {band + skipped * stride, stride, groups - skipped},
                                         &sums(begin - first + skipped * kGroup, c), sums.rows());
        }
      });
    }
  }
  return sums.topLeftCorner(count - first, count);
}

void ChunkedDesign::fill_group(const Index* columns, Index count, Index first,
                               const double* weights, double* group) const {
  alignas(kByteBlock) PanelBuffer buffer;
  for (Index c = 0; c < kGroup; c += kPanel) {
    const Index from = std::min(c, count - 1);
    runtime().kernels->fill_group(panel(columns + from, count - from, first, buffer), weights,
                                  group + c);
  }
}

void ChunkedDesign::expand_group_from(Index first, const Index* columns, double* group) const {
  const Vector ones = Vector::Ones(kChunk);
  for (Index row = first; row < rows(); row += kChunk) {
    fill_group(columns, kGroup, row, ones.data(), group + kGroup * row);
  }
}

Panel ChunkedDesign::panel(const Index* columns, Index count, Index first,
                           PanelBuffer& buffer) const {
  Panel panel;
  panel.rows = std::min(kChunk, rows() - first);
  for (Index c = 0; c < kPanel; ++c) {
    panel.values[c] =
        c < count ? chunk(columns[c], first, panel.rows, &buffer[c * kChunk]) : panel.values[c - 1];
    panel.centers[c] = moments().mean[columns[std::min(c, count - 1)]];
  }
  return panel;
}

}  // namespace updasc
