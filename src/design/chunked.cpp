#include "design/chunked.h"

#include "kernels/buffer.h"

namespace updasc {

namespace {

// A row of `coefficients` for each column, as the kernels take them.
std::vector<double> by_panel(const MatrixView& coefficients) {
  const Index width = coefficients.cols();
  std::vector<double> factors(round_up(coefficients.rows(), kPanel) * width);
  for (Index c = 0; c < coefficients.rows(); ++c) {
    for (Index v = 0; v < width; ++v) {
      factors[(c / kPanel * width + v) * kPanel + c % kPanel] = coefficients(c, v);
    }
  }
  return factors;
}

}  // namespace

class ChunkedDesign::ChunkedProducts final : public Products {
 public:
  ChunkedProducts(const ChunkedDesign& design, const MatrixView& vectors)
      : design_(design), vectors_{vectors.data(), vectors.outerStride(), vectors.cols()} {}

  void compute(const Index* columns, Index count, double* values,
               double* /*errors*/) const override {
    std::fill_n(values, kBlock * vectors_.count, 0.0);
    // As many rows at a time as keep the vectors in cache: long reads of a column are faster.
    const Index stretch = vectors_.count <= 1
                              ? design_.rows()
                              : round_up((Index{1} << 15) / vectors_.count + 1, kChunk);
    for (Index first = 0; first < design_.rows(); first += stretch) {
      design_.dot_rows(columns, count, {first, std::min(stretch, design_.rows() - first)},
                       vectors_.from(first), values);
    }
  }

 private:
  const ChunkedDesign& design_;
  Strided<const double> vectors_;
};

class ChunkedDesign::ChunkedResidual final : public ExactResidual {
 public:
  ChunkedResidual(const ChunkedDesign& design, const MatrixView& residuals,
                  const MatrixView& weights)
      : ExactResidual(residuals, weights), design_(design), now_(residuals) {}

  Matrix advance(const Indices& moved, const MatrixView& steps, const RowVector& constants,
                 const Indices& next) override {
    const Index width = change_.cols();
    const std::vector<double> factors = by_panel(steps);
    const auto move = [&](Rows rows) {
      const Index first = rows.first;
      design_.add_rows(moved.data(), length(moved), rows, factors.data(),
                       {&change_(first, 0), change_.rows(), width});
      RowVector sums(width);
      for (Index v = 0; v < width; ++v) {
        if (constants[v] != 0) change_.col(v).segment(first, rows.count).array() += constants[v];
        sums[v] = design_.runtime().kernels->subtract_product(
            residuals_.col(v).data() + first, weights_.col(v).data() + first, &change_(first, v),
            rows.count, &now_(first, v));
      }
      return sums;
    };
    const auto dot = [&](const Index* columns, Index count, Rows rows, double* out) {
      design_.dot_rows(columns, count, rows, {&now_(rows.first, 0), now_.rows(), width}, out);
    };
    return design_.advance_by_stretches(width == 1 ? kStretch : kChunk, width, length(moved), next,
                                        move, dot);
  }

 private:
  const ChunkedDesign& design_;
  Matrix now_;
};

std::unique_ptr<RunningResidual> ChunkedDesign::running_residual(const MatrixView& residuals,
                                                                 const MatrixView& weights) const {
  return std::make_unique<ChunkedResidual>(*this, residuals, weights);
}

void ChunkedDesign::dot_rows(const Index* columns, Index count, Rows rows,
                             Strided<const double> vectors, double* out) const {
  alignas(kByteBlock) PanelBuffer buffer;
  for (Index c = 0; c < count; c += kPanel) {
    for (Index row = 0; row < rows.count; row += kChunk) {
      Panel own = panel(columns + c, count - c, rows.first + row, buffer);
      for (Index lane = 0; lane < kPanel && vectors.count > 1; ++lane) {
        own.ahead[lane] = stored(columns[std::min(c + kPanel + lane, count - 1)], rows.first + row);
      }
      runtime().kernels->cross(own, vectors.from(row), out + c);
    }
  }
}

void ChunkedDesign::add_rows(const Index* columns, Index count, Rows rows,
                             const double* coefficients, Strided<double> vectors) const {
  alignas(kByteBlock) PanelBuffer buffer;
  for (Index c = 0; c < count; c += kPanel) {
    for (Index row = 0; row < rows.count; row += kChunk) {
      runtime().kernels->combine(panel(columns + c, count - c, rows.first + row, buffer),
                                 coefficients + c * vectors.count, vectors.from(row));
    }
  }
}

std::unique_ptr<Products> ChunkedDesign::products(const MatrixView& vectors) const {
  return std::make_unique<ChunkedProducts>(*this, vectors);
}

Matrix ChunkedDesign::combine(const Indices& columns, const MatrixView& coefficients) const {
  const Index width = coefficients.cols();
  Matrix sums = Matrix::Zero(rows(), width);
  const std::vector<double> factors = by_panel(coefficients);
  const auto add = [&](Index first, Index end) {
    add_rows(columns.data(), length(columns), {first, end - first}, factors.data(),
             {sums.data() + first, rows(), width});
  };
  runtime().for_pieces(rows(), width == 1 ? kStretch : kChunk, length(columns) * width, add);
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

Powers ChunkedDesign::powers(const Indices& columns, const Vector& shifts,
                             const Vector& weights) const {
  Powers sums = Powers::Zero(2, round_up(length(columns), kPanel));
  runtime().for_pieces(length(columns), kBlock, rows(), [&](Index begin, Index end) {
    alignas(kByteBlock) PanelBuffer buffer;
    for (Index c = begin; c < end; c += kPanel) {
      for (Index row = 0; row < rows(); row += kChunk) {
        Panel own = panel(&columns[c], end - c, row, buffer);
        for (Index lane = 0; lane < std::min(kPanel, end - c); ++lane) {
          own.centers[lane] -= shifts[c + lane];
        }
        runtime().kernels->powers(own, &weights[row], &sums(0, c));
      }
    }
  });
  return sums.leftCols(length(columns));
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
    panel.centers[c] = center(columns[std::min(c, count - 1)]);
  }
  return panel;
}

}  // namespace updasc
