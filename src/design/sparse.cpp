#include "design/sparse.h"

#include "kernels/buffer.h"

namespace updasc {
namespace {

// In two sums, since each addition waits for the one before.
double dot(SparseColumn column, const double* vector) {
  const auto term = [&](Index at) {
    return (column.values[at] - column.center) * vector[column.rows[at]];
  };
  double even = column.count % 2 == 1 ? term(column.count - 1) : 0;
  double odd = 0;
  for (Index entry = 0; entry + 1 < column.count; entry += 2) {
    even += term(entry);
    odd += term(entry + 1);
  }
  return even + odd;
}

}  // namespace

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
        const double mean = design_.remaining_mean(columns[c]);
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
      sums[0] = dot(column, first_);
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
    double* const sum = sums.col(v).data();
    for (Index c = 0; c < length(columns); ++c) {
      const double coefficient = coefficients(c, v);
      if (coefficient == 0) continue;
      const SparseColumn column = centred(columns[c]);
      constant += coefficient * remaining_mean(columns[c]);
      for (Index entry = 0; entry < column.count; ++entry) {
        sum[column.rows[entry]] += coefficient * (column.values[entry] - column.center);
      }
    }
    sums.col(v).array() -= constant;
  }
  return sums;
}

// With x the stored entries and m the remaining mean, the entry for columns a and b is
//   sum w x_a x_b - m_a sum w x_b - m_b sum w x_a + m_a m_b sum w.
Matrix SparseDesign::gram(const Indices& columns, Index first, const Vector& weights) const {
  const Index count = length(columns);
  Vector sums(count);
  for (Index at = 0; at < count; ++at) sums[at] = dot(centred(columns[at]), weights.data());
  const double total = weights.sum();
  Matrix products(count - first, count);
  // One group of weighted columns at a time is expanded, row by row.
  std::vector<double>& group = zeros_;
  group.resize(kGroup * rows());
  for (Index begin = first; begin < count; begin += kGroup) {
    const Index end = std::min(begin + kGroup, count);
    const auto expand = [&](double times) {
      for (Index a = begin; a < end; ++a) {
        const SparseColumn column = centred(columns[a]);
        for (Index entry = 0; entry < column.count; ++entry) {
          const Index row = column.rows[entry];
          group[kGroup * row + a - begin] =
              times * weights[row] * (column.values[entry] - column.center);
        }
      }
    };
    expand(1);
    runtime().for_pieces(end, kBlock, kGroup * column_cost(), [&](Index from, Index to) {
      for (Index b = from; b < to; ++b) {
        std::array<double, kGroup> found{};
        runtime().kernels->sparse_cross(centred(columns[b]), group.data(), found.data());
        const double mean = remaining_mean(columns[b]);
        for (Index a = begin; a < end; ++a) {
          products(a - first, b) = found[a - begin] - mean * sums[a] -
                                   remaining_mean(columns[a]) * (sums[b] - mean * total);
        }
      }
    });
    expand(0);
    runtime().poll();
  }
  return products;
}

Powers SparseDesign::powers(const Indices& columns, const Vector& shifts,
                            const Vector& weights) const {
  const double total = weights.sum();
  const auto of = [](double z) { return Eigen::Vector2d(z * z, std::abs(z) * z * z); };
  Powers sums = Powers::Zero(2, length(columns));
  for (Index c = 0; c < length(columns); ++c) {
    const SparseColumn column = stored(columns[c]);
    const double elsewhere = shifts[c] - moments().mean[columns[c]];
    double left = total;
    for (Index entry = 0; entry < column.count; ++entry) {
      const double weight = weights[column.rows[entry]];
      sums.col(c) += weight * of(column.values[entry] + elsewhere);
      left -= weight;
    }
    if (full_[columns[c]] == 0) sums.col(c) += std::max(left, 0.0) * of(elsewhere);
  }
  return sums;
}

// The part of the change that all rows share is kept apart, so that a move touches only its
// entries.
class SparseDesign::SparseResidual final : public ExactResidual {
 public:
  SparseResidual(const SparseDesign& design, const MatrixView& residuals, const MatrixView& weights)
      : ExactResidual(residuals, weights),
        design_(design),
        rows_(residuals.size()),
        shared_(RowVector::Zero(residuals.cols())),
        totals_(residuals.colwise().sum()),
        total_weights_(weights.colwise().sum()) {
    for (Index v = 0; v < residuals.cols(); ++v) {
      for (Index i = 0; i < design.rows(); ++i) rows_of(v)[i] = {residuals(i, v), weights(i, v), 0};
    }
  }

  Matrix advance(const Indices& moved, const MatrixView& steps, const RowVector& constants,
                 const Indices& next) override {
    Matrix products(length(next) + 1, change_.cols());
    for (Index v = 0; v < change_.cols(); ++v) {
      double constant = constants[v];
      for (Index c = 0; c < length(moved); ++c) {
        totals_[v] -= move(design_.centred(moved[c]), steps(c, v), rows_of(v));
        constant -= steps(c, v) * design_.remaining_mean(moved[c]);
      }
      shared_[v] += constant;
      totals_[v] -= constant * total_weights_[v];
      for (Index c = 0; c < length(next); ++c) {
        if (c + 2 < length(next)) design_.prefetch(next[c + 2]);
        products(c, v) = product(design_.centred(next[c]), rows_of(v), shared_[v]) -
                         design_.remaining_mean(next[c]) * totals_[v];
      }
    }
    products.bottomRows(1) = totals_;
    return products;
  }

  Matrix take_change() override {
    for (Index v = 0; v < change_.cols(); ++v) {
      for (Index i = 0; i < design_.rows(); ++i) change_(i, v) = rows_of(v)[i].change + shared_[v];
    }
    return std::move(change_);
  }

 private:
  // Side by side, so that a stored entry needs one cache line.
  struct Row {
    double residual;
    double weight;
    double change;
  };

  Row* rows_of(Index v) { return &rows_[v * design_.rows()]; }

  // Returns the fall in the sum of the residuals.
  static double move(SparseColumn column, double step, Row* rows) {
    double fall = 0;
    for (Index entry = 0; entry < column.count; ++entry) {
      Row& row = rows[column.rows[entry]];
      const double part = step * (column.values[entry] - column.center);
      const double weighted = row.weight * part;
      row.change += part;
      row.residual -= weighted;
      fall += weighted;
    }
    return fall;
  }

  static double product(SparseColumn column, const Row* rows, double shared) {
    double sum = 0;
    for (Index entry = 0; entry < column.count; ++entry) {
      const Row& row = rows[column.rows[entry]];
      sum += (column.values[entry] - column.center) * (row.residual - row.weight * shared);
    }
    return sum;
  }

  const SparseDesign& design_;
  std::vector<Row> rows_;
  RowVector shared_;
  RowVector totals_;  // of the residuals
  RowVector total_weights_;
};

std::unique_ptr<RunningResidual> SparseDesign::running_residual(const MatrixView& residuals,
                                                                const MatrixView& weights) const {
  return std::make_unique<SparseResidual>(*this, residuals, weights);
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

std::optional<SparseColumn> SparseDesign::entries(Index column) const {
  SparseColumn own = stored(column);
  own.center = moments().mean[column];
  return own;
}

SparseColumn SparseDesign::centred(Index column) const {
  SparseColumn entries = stored(column);
  if (full_[column] != 0) entries.center = moments().mean[column];
  return entries;
}

}  // namespace updasc
