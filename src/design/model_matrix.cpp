#include "design/model_matrix.h"

namespace updasc {

Matrix ModelMatrix::cross(const Indices& columns, const MatrixView& vectors) const {
  const Indices inner = design_columns(columns);
  const Matrix centred =
      picks_rows() ? design_.cross(inner, in_design_rows(vectors)) : design_.cross(inner, vectors);
  Vector totals = Vector::Zero(vectors.cols());
  if (!scaling_.center) totals = vectors.colwise().sum();
  Matrix products(vectors.cols(), length(columns));
  for (Index c = 0, next = 0; c < length(columns); ++c) {
    const Index j = columns[c];
    if (is_extra(j)) {
      for (Index v = 0; v < vectors.cols(); ++v) {
        products(v, c) = runtime().kernels->dot(extra_.col(j - design_cols()).data(),
                                                vectors.col(v).data(), rows());
      }
    } else {
      const double shift = scaling_.shift(design_.moments(), j);
      const double inverse_scale = 1 / scale(j);
      for (Index v = 0; v < vectors.cols(); ++v) {
        products(v, c) = (centred(v, next) + shift * totals[v]) * inverse_scale;
      }
      ++next;
    }
  }
  return products;
}

Matrix ModelMatrix::combine(const Indices& columns, const MatrixView& coefficients) const {
  const Indices inner = design_columns(columns);
  Matrix scaled(length(inner), coefficients.cols());
  Eigen::RowVectorXd constants = Eigen::RowVectorXd::Zero(coefficients.cols());
  for (Index c = 0, next = 0; c < length(columns); ++c) {
    if (is_extra(columns[c])) continue;
    scaled.row(next) = coefficients.row(c) / scale(columns[c]);
    constants += scaling_.shift(design_.moments(), columns[c]) * scaled.row(next++);
  }
  Matrix sums = in_own_rows(design_.combine(inner, scaled));
  if (!scaling_.center) sums.rowwise() += constants;
  for (Index c = 0; c < length(columns); ++c) {
    if (!is_extra(columns[c])) continue;
    for (Index v = 0; v < sums.cols(); ++v) {
      sums.col(v) += coefficients(c, v) * extra_.col(columns[c] - design_cols());
    }
  }
  return sums;
}

void ModelMatrix::expand(const Indices& columns, Eigen::Ref<Matrix> values) const {
  const Matrix centred = in_own_rows(design_.expand(design_columns(columns)));
  for (Index c = 0, next = 0; c < length(columns); ++c) {
    const Index j = columns[c];
    if (is_extra(j)) {
      values.col(c) = extra_.col(j - design_cols());
    } else {
      values.col(c) =
          (centred.col(next++).array() + scaling_.shift(design_.moments(), j)) * (1 / scale(j));
    }
  }
}

Estimates ModelMatrix::estimate_all(const MatrixView& vectors, bool exactly) const {
  const Matrix stored = picks_rows() ? in_design_rows(vectors) : Matrix(vectors);
  Estimates all = exactly ? design_.tabulate(*design_.products(stored), stored.cols())
                          : design_.estimate_all(stored);
  if (!scaling_.center) all.values += design_.moments().mean * stored.colwise().sum();
  if (!scaling_.standardize) return all;
  const Vector inverse_scales =
      design_.moments().deviation.unaryExpr([](double own) { return own > 0 ? 1 / own : 0; });
  all.values.array().colwise() *= inverse_scales.array();
  if (all.errors.size() > 0) all.errors.array().colwise() *= inverse_scales.array();
  return all;
}

Matrix ModelMatrix::design_gram(const Indices& columns, Index first, const Vector& weights) const {
  const Index count = length(columns);
  Indices inner_at;
  for (Index at = 0; at < count; ++at) {
    if (!is_extra(columns[at])) inner_at.push_back(at);
  }
  Matrix products(count - first, count);

  const Indices inner = design_columns(columns);
  const Index old = std::lower_bound(inner_at.begin(), inner_at.end(), first) - inner_at.begin();
  const Vector stored = picks_rows() ? Vector(in_design_rows(weights)) : weights;
  const Matrix centred = design_.gram(inner, old, stored);
  // Under the design's own weights its centred columns sum to zero.
  const bool has_sums = !scaling_.center && stored != design_.weights();
  const Vector sums =
      has_sums ? Vector(design_.cross(inner, stored).transpose()) : Vector::Zero(length(inner));
  const double total = has_sums ? stored.sum() : 1;
  Vector shifts(length(inner));
  Vector factors(length(inner));
  for (Index b = 0; b < length(inner); ++b) {
    shifts[b] = scaling_.shift(design_.moments(), inner[b]);
    factors[b] = 1 / scale(inner[b]);
  }
  for (Index b = 0; b < length(inner); ++b) {
    for (Index a = std::max(b, old); a < length(inner); ++a) {
      products(inner_at[a] - first, inner_at[b]) =
          (centred(a - old, b) + shifts[a] * (sums[b] + shifts[b] * total) + shifts[b] * sums[a]) *
          factors[a] * factors[b];
    }
  }
  return products;
}

// One pass over the columns serves the extra ones and the residual.
Quadratic ModelMatrix::quadratic(const Indices& columns, Index first, const Vector& weights,
                                 const Vector& residual) const {
  const Index count = length(columns);
  Indices extra_at;
  for (Index at = 0; at < count; ++at) {
    if (is_extra(columns[at])) extra_at.push_back(at);
  }
  Matrix vectors(rows(), length(extra_at) + 1);
  for (Index e = 0; e < length(extra_at); ++e) {
    vectors.col(e) = weights.cwiseProduct(extra_.col(columns[extra_at[e]] - design_cols()));
  }
  vectors.rightCols(1) = residual;
  const Index from = extra_at.empty() || extra_at.back() < first ? first : 0;
  const Matrix products = cross({columns.begin() + from, columns.end()}, vectors);

  Quadratic found{design_gram(columns, first, weights),
                  products.bottomRightCorner(1, count - first).transpose()};
  for (Index e = 0; e < length(extra_at); ++e) {
    for (Index at = from; at < count; ++at) {
      const auto [earlier, later] = std::minmax(at, extra_at[e]);
      if (later >= first) found.gram(later - first, earlier) = products(e, at - from);
    }
  }
  return found;
}

Indices ModelMatrix::design_columns(const Indices& columns) const {
  Indices inner;
  inner.reserve(columns.size());
  for (const Index j : columns) {
    if (!is_extra(j)) inner.push_back(j);
  }
  return inner;
}

Matrix ModelMatrix::in_design_rows(const MatrixView& vectors) const {
  Matrix spread_out = Matrix::Zero(design_.rows(), vectors.cols());
  for (Index v = 0; v < vectors.cols(); ++v) {
    for (Index i = 0; i < rows(); ++i) spread_out(rows_[i], v) += vectors(i, v);
  }
  return spread_out;
}

Matrix ModelMatrix::in_own_rows(Matrix vectors) const {
  if (!picks_rows()) return vectors;
  Matrix chosen(rows(), vectors.cols());
  for (Index v = 0; v < vectors.cols(); ++v) {
    for (Index i = 0; i < rows(); ++i) chosen(i, v) = vectors(rows_[i], v);
  }
  return chosen;
}

Sweep::Sweep(const ModelMatrix& x, const Vector& residual, const Vector& weights)
    : x_(x),
      residual_(x.picks_rows() ? Vector(x.in_design_rows(residual)) : residual),
      weights_(x.picks_rows() ? Vector(x.in_design_rows(weights)) : weights),
      running_(x.design_.running_residual(residual_, weights_)) {}

Vector Sweep::cross(const Indices& columns) {
  Vector products = running_->advance(moved_, Eigen::Map<Vector>(steps_.data(), length(steps_)),
                                      std::exchange(constant_, 0), columns);
  moved_.clear();
  steps_.clear();
  const double total = products[length(columns)];
  for (Index c = 0; c < length(columns); ++c) {
    products[c] += x_.scaling_.shift(x_.design_.moments(), columns[c]) * total;
    products[c] /= x_.scale(columns[c]);
  }
  return products.head(length(columns));
}

void Sweep::move(Index column, double step) {
  moved_.push_back(column);
  steps_.push_back(step / x_.scale(column));
  constant_ += x_.scaling_.shift(x_.design_.moments(), column) * steps_.back();
}

Vector Sweep::change() {
  if (!moved_.empty()) cross({});
  return x_.in_own_rows(running_->change());
}

}  // namespace updasc
