#include "design/grouped.h"

#include <unordered_map>

namespace updasc {

namespace {

Index row_count(const Design& plain, const Indices& rows) {
  return rows.empty() ? plain.rows() : length(rows);
}

// Adds a column to `basis` for each of `columns` that the earlier ones do not explain.
void orthonormalize(const Indices& columns, const Matrix& gram, Index group, Basis& basis) {
  // What is left of a column loses half its digits in a Gram matrix.
  constexpr double kExplained = 1e-7;
  Matrix found = Matrix::Zero(length(columns), length(columns));
  for (Index c = 0; c < length(columns); ++c) {
    Vector shares = Vector::Unit(length(columns), c);
    for (int pass = 0; pass < 2; ++pass) shares -= found * (found.transpose() * (gram * shares));
    const double left = shares.dot(gram * shares);
    if (!(left > kExplained * gram(c, c))) continue;
    found.col(c) = shares / std::sqrt(left);
    for (Index member = 0; member <= c; ++member) {
      if (found(member, member) == 0) continue;
      basis.members.push_back(columns[member]);
      basis.shares.push_back(found(member, c));
    }
    basis.starts.push_back(length(basis.members));
    basis.groups.push_back(group);
    basis.mean_squares.push_back(1);
  }
}

}  // namespace

Basis orthonormal_basis(ModelMatrix& x, const Vector& weights, const std::vector<Indices>& groups) {
  Basis basis;
  for (Index group = 0; group < length(groups); ++group) {
    Indices columns;
    for (const Index j : groups[group]) {
      if (!x.is_constant(j)) columns.push_back(j);
    }
    if (length(columns) == 1 && length(groups[group]) == 1) {
      basis.members.push_back(columns[0]);
      basis.shares.push_back(1);
      basis.starts.push_back(length(basis.members));
      basis.groups.push_back(group);
      basis.mean_squares.push_back(x.mean_square(columns[0]));
    } else if (!columns.empty()) {
      x.hold(columns);
      const Matrix lower = x.quadratic(columns, 0, weights, weights).gram;
      orthonormalize(columns, lower.selfadjointView<Eigen::Lower>(), group, basis);
    }
  }
  return basis;
}

GroupedDesign::GroupedDesign(Design* plain, Indices rows, Scaling scaling, Basis basis,
                             Index responses, const Runtime& runtime)
    : Design(row_count(*plain, rows) * responses, basis.size() * responses, runtime),
      no_extra_(row_count(*plain, rows), 0),
      x_(*plain, std::move(rows), scaling, no_extra_),
      basis_(std::move(basis)),
      responses_(responses) {}

void GroupedDesign::find_moments() {
  for (Index j = 0; j < cols(); ++j) set_moments(j, 0, basis_.mean_squares[j / responses_]);
}

Indices GroupedDesign::members_of(const Indices& columns, Indices* positions) const {
  Indices members;
  std::unordered_map<Index, Index> seen;
  for (const Index j : columns) {
    for (Index at = basis_.starts[j / responses_]; at < basis_.starts[j / responses_ + 1]; ++at) {
      const auto [entry, is_new] = seen.try_emplace(basis_.members[at], length(members));
      if (is_new) members.push_back(entry->first);
      if (positions != nullptr) positions->push_back(entry->second);
    }
  }
  return members;
}

template <typename Visit>
void GroupedDesign::for_entries(const Indices& columns, const Indices& positions,
                                const Visit& visit) const {
  auto position = positions.begin();
  for (Index c = 0; c < length(columns); ++c) {
    const Index own = columns[c] / responses_;
    for (Index at = basis_.starts[own]; at < basis_.starts[own + 1]; ++at) {
      visit(c, basis_.shares[at], *position++);
    }
  }
}

Matrix GroupedDesign::by_response(const MatrixView& vectors) const {
  Matrix split(x_.rows(), responses_ * vectors.cols());
  for (Index k = 0; k < responses_; ++k) {
    split.middleCols(k * vectors.cols(), vectors.cols()) =
        vectors.middleRows(k * x_.rows(), x_.rows());
  }
  return split;
}

Matrix GroupedDesign::cross(const Indices& columns, const MatrixView& vectors) const {
  const Index count = vectors.cols();
  Indices positions;
  const Matrix plain = x_.cross(members_of(columns, &positions), by_response(vectors));
  Matrix products = Matrix::Zero(count, length(columns));
  for_entries(columns, positions, [&](Index c, double share, Index position) {
    products.col(c) += share * plain.col(position).segment(columns[c] % responses_ * count, count);
  });
  return products;
}

Matrix GroupedDesign::combine(const Indices& columns, const MatrixView& coefficients) const {
  const Index count = coefficients.cols();
  Indices positions;
  const Indices members = members_of(columns, &positions);
  Matrix plain = Matrix::Zero(length(members), responses_ * count);
  for_entries(columns, positions, [&](Index c, double share, Index position) {
    for (Index v = 0; v < count; ++v) {
      plain(position, v * responses_ + columns[c] % responses_) += share * coefficients(c, v);
    }
  });
  return Eigen::Map<const Matrix>(x_.combine(members, plain).data(), rows(), count);
}

// The copies of one basis column, which stand side by side, share its values.
Matrix GroupedDesign::expand(const Indices& columns) const {
  Matrix values = Matrix::Zero(rows(), length(columns));
  Vector own;
  for (Index c = 0; c < length(columns); ++c) {
    const Index column = columns[c] / responses_;
    if (c == 0 || column != columns[c - 1] / responses_) {
      const Index first = basis_.starts[column];
      const Index count = basis_.starts[column + 1] - first;
      own = x_.combine(Indices(&basis_.members[first], &basis_.members[first] + count),
                       Eigen::Map<const Vector>(&basis_.shares[first], count));
    }
    values.col(c).segment(columns[c] % responses_ * x_.rows(), x_.rows()) = own;
  }
  return values;
}

// If all responses have the same weights, the Gram matrix of the members serves them all.
Matrix GroupedDesign::gram(const Indices& columns, Index first, const Vector& weights) const {
  const Vector own = weights.head(x_.rows());
  if (weights != own.replicate(responses_, 1)) return Design::gram(columns, first, weights);
  Indices positions;
  const Indices members = members_of(columns, &positions);
  const Indices added(columns.begin() + first, columns.end());
  Indices added_positions;
  Index old = length(members);
  for_entries(columns, positions, [&](Index c, double /*share*/, Index position) {
    if (c < first) return;
    added_positions.push_back(position);
    old = std::min(old, position);
  });
  Matrix plain = x_.quadratic(members, old, own, own).gram;
  auto corner = plain.rightCols(length(members) - old);
  corner = Matrix(corner.selfadjointView<Eigen::Lower>());

  Matrix half = Matrix::Zero(length(members), length(added));
  for_entries(added, added_positions, [&](Index a, double share, Index position) {
    half.col(a) += share * plain.row(position - old).transpose();
  });
  half.transposeInPlace();
  Matrix products = Matrix::Zero(length(added), length(columns));
  for_entries(columns, positions, [&](Index b, double share, Index position) {
    products.col(b) += share * half.col(position);
  });
  for (Index b = 0; responses_ > 1 && b < length(columns); ++b) {
    for (Index a = 0; a < length(added); ++a) {
      if ((added[a] - columns[b]) % responses_ != 0) products(a, b) = 0;
    }
  }
  return products;
}

Estimates GroupedDesign::in_basis(const MatrixView& vectors, bool exactly) const {
  const Index count = vectors.cols();
  const Estimates plain = x_.estimate_all(by_response(vectors), exactly);
  const bool has_errors = plain.errors.size() > 0;
  Estimates all{Matrix(cols(), count), Matrix(has_errors ? cols() : 0, count)};
  for (Index v = 0; v < count; ++v) {
    for (Index c = 0; c < basis_.size(); ++c) {
      for (Index k = 0; k < responses_; ++k) {
        double value = 0;
        double error = 0;
        for (Index at = basis_.starts[c]; at < basis_.starts[c + 1]; ++at) {
          const double share = basis_.shares[at];
          value += share * plain.values(basis_.members[at], k * count + v);
          if (has_errors)
            error += std::abs(share) * plain.errors(basis_.members[at], k * count + v);
        }
        all.values(c * responses_ + k, v) = value;
        if (has_errors) all.errors(c * responses_ + k, v) = error;
      }
    }
  }
  return all;
}

}  // namespace updasc
