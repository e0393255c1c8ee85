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

std::unique_ptr<Products> ChunkedDesign::products(const MatrixView& vectors) const {
  return std::make_unique<ChunkedProducts>(*this, vectors);
}

Matrix ChunkedDesign::combine(const Indices& columns, const MatrixView& coefficients) const {
  const Index count = length(columns);
  const Index width = coefficients.cols();
  std::vector<double> factors(round_up(count, kPanel) * width);
  for (Index c = 0; c < count; ++c) {
    for (Index v = 0; v < width; ++v) {
      factors[(c / kPanel * width + v) * kPanel + c % kPanel] = coefficients(c, v);
    }
  }
  Matrix sums = Matrix::Zero(rows(), width);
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
Matrix ChunkedDesign::gram(const Indices& columns, Index first) const {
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
        fill_group(&columns[begin + g * kGroup], end - begin - g * kGroup, row, band + g * stride);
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
                               double* group) const {
  alignas(kByteBlock) PanelBuffer buffer;
  for (Index c = 0; c < kGroup; c += kPanel) {
    const Index from = std::min(c, count - 1);
    runtime().kernels->fill_group(panel(columns + from, count - from, first, buffer),
                                  weights().data() + first, group + c);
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
