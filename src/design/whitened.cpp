#include "design/whitened.h"

#include "kernels/buffer.h"

namespace updasc {

namespace {

// Products that keep their vectors alive.
class OwningProducts final : public Products {
 public:
  template <typename Make>
  OwningProducts(Matrix vectors, const Make& make)
      : vectors_(std::move(vectors)), products_(make(vectors_)) {}

  void compute(const Index* columns, Index count, double* values, double* errors) const override {
    products_->compute(columns, count, values, errors);
  }
  bool is_exact() const override { return products_->is_exact(); }

 private:
  Matrix vectors_;
  std::unique_ptr<Products> products_;
};

}  // namespace

void WhitenedDesign::hold(const Indices& columns) {
  plain_.hold(columns);
  held_ = columns;
}

bool WhitenedDesign::keep_held() const {
  // Two gigabytes, or twice what L takes.
  const Index most = std::max((Index{1} << 28) / rows(), 2 * rows());
  const bool keeps = whitener_->is_dense() && length(held_) <= most;
  if (keeps && length(held_) == length(kept_) && are_kept(held_)) return true;
  hold_columns(kept_, keeps ? held_ : Indices(), [&](const Indices& missing) {
    std::vector<Vector> whitened;
    for (Index first = 0; first < length(missing); first += kBlock) {
      runtime().poll();
      const Index end = std::min(first + kBlock, length(missing));
      const Matrix batch = expand({missing.begin() + first, missing.begin() + end});
      for (Index c = 0; c < batch.cols(); ++c) whitened.emplace_back(batch.col(c));
    }
    return whitened;
  });
  return keeps;
}

bool WhitenedDesign::are_kept(const Indices& columns) const {
  return std::all_of(columns.begin(), columns.end(), [&](Index j) { return kept_.count(j) > 0; });
}

Matrix WhitenedDesign::cross(const Indices& columns, const MatrixView& vectors) const {
  return are_kept(columns) ? evaluate(*ChunkedDesign::products(vectors), columns, vectors.cols())
                           : plain_.cross(columns, for_plain(vectors));
}

Matrix WhitenedDesign::combine(const Indices& columns, const MatrixView& coefficients) const {
  return are_kept(columns) ? ChunkedDesign::combine(columns, coefficients)
                           : from_plain(plain_.combine(columns, coefficients));
}

Matrix WhitenedDesign::gram(const Indices& columns, Index first, const Vector& weights) const {
  return keep_held()
             ? ChunkedDesign::gram(columns, first, weights)
             : Design::gram(columns, first, weights);  // NOLINT(bugprone-parent-virtual-call)
}

std::unique_ptr<RunningResidual> WhitenedDesign::running_residual(const MatrixView& residuals,
                                                                  const MatrixView& weights) const {
  if (keep_held()) return ChunkedDesign::running_residual(residuals, weights);
  return Design::running_residual(residuals, weights);  // NOLINT(bugprone-parent-virtual-call)
}

Matrix WhitenedDesign::for_plain(Matrix vectors) const {
  plain_.workload().whitened_vectors += vectors.cols();
  whitener_->solve_transposed(vectors);
  Matrix spread = Matrix::Zero(plain_.rows(), vectors.cols());
  for (Index v = 0; v < vectors.cols(); ++v) {
    for (Index i = 0; i < rows(); ++i) spread(plain_rows_[i], v) = vectors(i, v);
  }
  return spread;
}

Matrix WhitenedDesign::from_plain(const Matrix& vectors) const {
  Matrix chosen(rows(), vectors.cols());
  for (Index v = 0; v < vectors.cols(); ++v) {
    for (Index i = 0; i < rows(); ++i) chosen(i, v) = vectors(plain_rows_[i], v);
  }
  plain_.workload().whitened_vectors += vectors.cols();
  whitener_->solve(chosen);
  return chosen;
}

std::unique_ptr<Products> WhitenedDesign::products(const MatrixView& vectors) const {
  return std::make_unique<OwningProducts>(for_plain(vectors),
                                          [&](const Matrix& own) { return plain_.products(own); });
}

std::unique_ptr<Products> WhitenedDesign::estimates(const MatrixView& vectors) const {
  return std::make_unique<OwningProducts>(for_plain(vectors),
                                          [&](const Matrix& own) { return plain_.estimates(own); });
}

Vector whitened_squares(const ChunkedDesign& design, const SparseTriangle& lower) {
  Vector squares(round_up(design.cols(), kGroup));
  design.runtime().for_pieces(design.cols(), 64 * kGroup, design.rows(), [&](Index from, Index to) {
    const ByteBuffer storage(kGroup * design.rows() * Index{sizeof(double)});
    auto* const group = reinterpret_cast<double*>(storage.data());
    for (Index first = from; first < to; first += kGroup) {
      std::array<Index, kGroup> columns{};
      for (Index c = 0; c < kGroup; ++c) columns[c] = std::min(first + c, to - 1);
      design.expand_group(columns.data(), group);
      design.runtime().kernels->solve_group(lower, group, &squares[first]);
    }
  });
  return squares.head(design.cols());
}

}  // namespace updasc
