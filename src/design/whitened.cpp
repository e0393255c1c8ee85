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

Matrix WhitenedDesign::for_plain(Matrix vectors) const {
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
