// What a design can do with nothing but its products. Most kinds have faster ways.
#include "design/design.h"

#include <numeric>

namespace updasc {

namespace {

class WholeResidual final : public ExactResidual {
 public:
  WholeResidual(const Design& design, const MatrixView& residuals, const MatrixView& weights)
      : ExactResidual(residuals, weights), design_(design) {}

  Matrix advance(const Indices& moved, const MatrixView& steps, const RowVector& constants,
                 const Indices& next) override {
    if (!moved.empty()) change_ += design_.combine(moved, steps).rowwise() + constants;
    const Matrix now = residuals_ - weights_.cwiseProduct(change_);
    Matrix products(length(next) + 1, now.cols());
    products.topRows(length(next)) = design_.cross(next, now).transpose();
    products.bottomRows(1) = now.colwise().sum();
    return products;
  }

 private:
  const Design& design_;
};

}  // namespace

void TabledProducts::compute(const Index* columns, Index count, double* values,
                             double* errors) const {
  const auto copy = [&](const Matrix& from, double* to) {
    for (Index v = 0; v < from.cols(); ++v) {
      for (Index c = 0; c < count; ++c) to[kBlock * v + c] = from(columns[c], v);
    }
  };
  copy(table_.values, values);
  if (!is_exact()) copy(table_.errors, errors);
}

Matrix Design::expand(const Indices& columns) const {
  Matrix values(rows_, length(columns));
  for (Index c = 0; c < length(columns); ++c) {
    values.col(c) = combine({columns[c]}, Matrix::Ones(1, 1));
  }
  return values;
}

void Design::expand_group(const Index* columns, double* group) const {
  Eigen::Map<Matrix>(group, kGroup, rows_) = expand({columns, columns + kGroup}).transpose();
}

Powers Design::powers(const Indices& columns, const Vector& shifts, const Vector& weights) const {
  Powers sums(2, length(columns));
  for (Index c = 0; c < length(columns); ++c) {
    const Eigen::ArrayXd sizes = (expand({columns[c]}).array() + shifts[c]).abs();
    sums.col(c) << weights.dot(sizes.square().matrix()), weights.dot(sizes.cube().matrix());
  }
  return sums;
}

std::unique_ptr<RunningResidual> Design::running_residual(const MatrixView& residuals,
                                                          const MatrixView& weights) const {
  return std::make_unique<WholeResidual>(*this, residuals, weights);
}

Matrix Design::gram(const Indices& columns, Index first, const Vector& weights) const {
  const Index batch = rows_ > (Index{1} << 15) ? 8 : 32;
  Matrix products(length(columns) - first, length(columns));
  for (Index begin = first; begin < length(columns); begin += batch) {
    runtime_.poll();
    const Index end = std::min(begin + batch, length(columns));
    Matrix expanded = expand({columns.begin() + begin, columns.begin() + end});
    expanded.array().colwise() *= weights.array();
    products.block(begin - first, 0, end - begin, end) =
        cross({columns.begin(), columns.begin() + end}, expanded);
  }
  return products;
}

Estimates Design::tabulate(const Products& found, Index vectors) const {
  Estimates all{Matrix(cols_, vectors), Matrix(found.is_exact() ? 0 : cols_, vectors)};
  runtime_.for_all_columns(cols_, column_cost(), [&](Index begin, Index end) {
    std::array<Index, kBlock> block{};
    Matrix values(kBlock, vectors);
    Matrix errors(kBlock, vectors);
    for (Index first = begin; first < end; first += kBlock) {
      const Index count = std::min(kBlock, end - first);
      std::iota(block.begin(), block.end(), first);
      found.compute(block.data(), count, values.data(), errors.data());
      all.values.middleRows(first, count) = values.topRows(count);
      if (!found.is_exact()) all.errors.middleRows(first, count) = errors.topRows(count);
    }
  });
  return all;
}

}  // namespace updasc
