#include "design/sparse.h"

#include "kernels/buffer.h"

namespace updasc {

class SparseDesign::SparseProducts final : public Products {
 public:
  SparseProducts(const SparseDesign& design, const MatrixView& vectors)
      : design_(design), totals_(vectors.colwise().sum()), first_(vectors.data()) {
    if (vectors.cols() == 1) return;
    // Row by row, so that one stored entry meets all its multipliers in one cache line.
    const Index padded = round_up(vectors.cols(), kGroup);
    by_row_ = ByteBuffer(padded * vectors.rows() * Index{sizeof(double)});
    for (Index first = 0; first < padded; first += kGroup) {
      double* next = group(first);
      for (Index row = 0; row < vectors.rows(); ++row) {
        for (Index v = first; v < first + kGroup; ++v) {
          *next++ = v < vectors.cols() ? vectors(row, v) : 0;
        }
      }
    }
  }

  void compute(const Index* columns, Index count, double* values,
               double* /*errors*/) const override {
    const Index width = totals_.size();
    for (Index v = 0; v < width; v += kGroup) {
      for (Index c = 0; c < count; ++c) {
        const SparseColumn column = design_.centred(columns[c]);
        const std::array<double, kGroup> sums = group_products(column, v);
        const double mean = design_.moments().mean[columns[c]] - column.center;
        for (Index at = v; at < std::min(width, v + kGroup); ++at) {
          values[kBlock * at + c] = sums[at - v] - mean * totals_[at];
        }
      }
    }
  }

 private:
  double* group(Index first) const {
    return reinterpret_cast<double*>(by_row_.data()) + first * design_.rows();
  }

  std::array<double, kGroup> group_products(SparseColumn column, Index first) const {
    std::array<double, kGroup> sums{};
    if (totals_.size() == 1) {
      for (Index entry = 0; entry < column.count; ++entry) {
        sums[0] += (column.values[entry] - column.center) * first_[column.rows[entry]];
      }
    } else {
      design_.runtime().kernels->sparse_cross(column, group(first), sums.data());
    }
    return sums;
  }

  const SparseDesign& design_;
  Vector totals_;
  const double* first_;
  ByteBuffer by_row_;
};

std::unique_ptr<Products> SparseDesign::products(const MatrixView& vectors) const {
  return std::make_unique<SparseProducts>(*this, vectors);
}

Matrix SparseDesign::combine(const Indices& columns, const MatrixView& coefficients) const {
  Matrix sums = Matrix::Zero(rows(), coefficients.cols());
  for (Index v = 0; v < coefficients.cols(); ++v) {
    double constant = 0;
    for (Index c = 0; c < length(columns); ++c) {
      const double coefficient = coefficients(c, v);
      if (coefficient == 0) continue;
      const SparseColumn column = centred(columns[c]);
      constant += coefficient * (moments().mean[columns[c]] - column.center);
      for (Index entry = 0; entry < column.count; ++entry) {
        sums(column.rows[entry], v) += coefficient * (column.values[entry] - column.center);
      }
    }
    sums.col(v).array() -= constant;
  }
  return sums;
}

// Only one group of columns at a time is expanded.
Matrix SparseDesign::gram(const Indices& columns, Index first) const {
  Matrix products(length(columns) - first, length(columns));
  Matrix weighted(rows(), kGroup);
  for (Index begin = first; begin < length(columns); begin += kGroup) {
    runtime().poll();
    const Index count = std::min(kGroup, length(columns) - begin);
    for (Index v = 0; v < count; ++v) {
      weighted.col(v) = combine({columns[begin + v]}, Matrix::Ones(1, 1)).cwiseProduct(weights());
    }
    products.block(begin - first, 0, count, begin + count) =
        cross({columns.begin(), columns.begin() + begin + count}, weighted.leftCols(count));
  }
  return products;
}

void SparseDesign::find_moments() {
  const Vector& w = weights();
  const Index kept_rows = (w.array() > 0).count();
  full_.resize(cols());
  runtime().for_pieces(cols(), 1024, column_cost(), [&](Index begin, Index end) {
    for (Index j = begin; j < end; ++j) {
      const SparseColumn column = stored(j);
      Index kept = 0;
      double mass = 0;
      double mean = 0;
      for (Index entry = 0; entry < column.count; ++entry) {
        const double weight = w[column.rows[entry]];
        kept += weight > 0 ? 1 : 0;
        mass += weight;
        mean += weight * column.values[entry];
      }
      full_[j] = kept == kept_rows ? 1 : 0;
      double variance = kept == kept_rows ? 0 : std::max(1 - mass, 0.0) * mean * mean;
      for (Index entry = 0; entry < column.count; ++entry) {
        const double difference = column.values[entry] - mean;
        variance += w[column.rows[entry]] * difference * difference;
      }
      set_moments(j, mean, variance);
    }
  });
}

SparseColumn SparseDesign::stored(Index column) const {
  const Index start = storage_.starts[column];
  return {storage_.rows + start, storage_.values + start, storage_.starts[column + 1] - start, 0};
}

SparseColumn SparseDesign::centred(Index column) const {
  SparseColumn entries = stored(column);
  if (full_[column] != 0) entries.center = moments().mean[column];
  return entries;
}

}  // namespace updasc
