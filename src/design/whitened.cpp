#include "design/whitened.h"

#include <numeric>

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

// Whitening mixes the rows, so a move and the next products cannot share a visit to them.
class WholeResidual final : public RunningResidual {
 public:
  WholeResidual(const Design& design, const Vector& residual, const Vector& weights)
      : design_(design),
        residual_(residual),
        weights_(weights),
        change_(Vector::Zero(design.rows())) {}

  Vector advance(const Indices& moved, const Vector& steps, double constant,
                 const Indices& next) override {
    if (!moved.empty()) change_.array() += design_.combine(moved, steps).array() + constant;
    const Vector now = residual_ - weights_.cwiseProduct(change_);
    Vector products(length(next) + 1);
    products.head(length(next)) = design_.cross(next, now).transpose();
    products[length(next)] = now.sum();
    return products;
  }

  Vector change() const override { return change_; }

 private:
  const Design& design_;
  const Vector& residual_;
  const Vector& weights_;
  Vector change_;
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

Matrix WhitenedDesign::gram(const Indices& columns, Index first, const Vector& weights) const {
  const Index batch = rows() > (Index{1} << 15) ? 8 : 32;
  Matrix products(length(columns) - first, length(columns));
  for (Index begin = first; begin < length(columns); begin += batch) {
    runtime().poll();
    const Index end = std::min(begin + batch, length(columns));
    Matrix expanded = from_plain(plain_.expand({columns.begin() + begin, columns.begin() + end}));
    expanded.array().colwise() *= weights.array();
    products.block(begin - first, 0, end - begin, end) =
        plain_.cross({columns.begin(), columns.begin() + end}, for_plain(std::move(expanded)));
  }
  return products;
}

std::unique_ptr<RunningResidual> WhitenedDesign::running_residual(const Vector& residual,
                                                                  const Vector& weights) const {
  return std::make_unique<WholeResidual>(*this, residual, weights);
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
  const Vector ones = Vector::Ones(design.rows());
  Vector squares(round_up(design.cols(), kGroup));
  design.runtime().for_pieces(design.cols(), 64 * kGroup, design.rows(), [&](Index from, Index to) {
    const ByteBuffer storage(kGroup * design.rows() * Index{sizeof(double)});
    auto* const group = reinterpret_cast<double*>(storage.data());
    for (Index first = from; first < to; first += kGroup) {
      std::array<Index, kGroup> columns{};
      std::iota(columns.begin(), columns.end(), first);
      for (Index row = 0; row < design.rows(); row += ChunkedDesign::kChunk) {
        design.fill_group(columns.data(), std::min(kGroup, to - first), row, ones,
                          group + kGroup * row);
      }
      design.runtime().kernels->solve_group(lower, group, &squares[first]);
    }
  });
  return squares.head(design.cols());
}

}  // namespace updasc
