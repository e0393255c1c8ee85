// What a design can do with nothing but its products. Most kinds have faster ways.
#include "design/design.h"

#include <numeric>

namespace updasc {

namespace {

class WholeResidual final : public RunningResidual {
 public:
  WholeResidual(const Design& design, const Vector& residual, const Vector& weights)
      : RunningResidual(residual, weights), design_(design) {}

  Vector advance(const Indices& moved, const Vector& steps, double constant,
                 const Indices& next) override {
    if (!moved.empty()) change_.array() += design_.combine(moved, steps).array() + constant;
    const Vector now = residual_ - weights_.cwiseProduct(change_);
    Vector products(length(next) + 1);
    products.head(length(next)) = design_.cross(next, now).transpose();
    products[length(next)] = now.sum();
    return products;
  }

 private:
  const Design& design_;
};

}  // namespace

void TabledProducts::compute(const Index* columns, Index count, double* values,
                             double* /*errors*/) const {
  for (Index v = 0; v < table_.cols(); ++v) {
    for (Index c = 0; c < count; ++c) values[kBlock * v + c] = table_(columns[c], v);
  }
}

Matrix Design::expand(const Indices& columns) const {
  Matrix values(rows_, length(columns));
  for (Index c = 0; c < length(columns); ++c) {
    values.col(c) = combine({columns[c]}, Matrix::Ones(1, 1));
  }
  return values;
}

std::unique_ptr<RunningResidual> Design::running_residual(const Vector& residual,
                                                          const Vector& weights) const {
  return std::make_unique<WholeResidual>(*this, residual, weights);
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
  runtime_.for_pieces(cols_, kBlock, column_cost(), [&](Index begin, Index end) {
    std::array<Index, kBlock> block{};
    std::iota(block.begin(), block.end(), begin);
    Matrix values(kBlock, vectors);
    Matrix errors(kBlock, vectors);
    found.compute(block.data(), end - begin, values.data(), errors.data());
    all.values.middleRows(begin, end - begin) = values.topRows(end - begin);
    if (!found.is_exact()) all.errors.middleRows(begin, end - begin) = errors.topRows(end - begin);
  });
  return all;
}

}  // namespace updasc
