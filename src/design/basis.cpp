#include "design/basis.h"

namespace updasc {
namespace {

void end_column(Index group, double mean_square, double cancellation, Basis& basis) {
  basis.starts.push_back(length(basis.members));
  basis.groups.push_back(group);
  basis.mean_squares.push_back(mean_square);
  basis.cancellations.push_back(cancellation);
}

void add_unrotated(const Indices& columns, double mean_square, Index group, Basis& basis) {
  for (const Index j : columns) {
    basis.members.push_back(j);
    basis.shares.push_back(1);
    end_column(group, mean_square, 1, basis);
  }
}

// With G = U' U on the columns that are kept, the basis is U^-1.
void add_orthonormal(const Indices& columns, const Matrix& gram, Index group, Basis& basis) {
  // What is left of a column loses half its digits in a Gram matrix.
  constexpr double kExplained = 1e-7;
  Matrix upper = Matrix::Zero(length(columns), length(columns));
  Indices kept;
  for (Index c = 0; c < length(columns); ++c) {
    const Index rank = length(kept);
    Vector explained(rank);
    for (Index at = 0; at < rank; ++at) {
      explained[at] =
          (gram(kept[at], c) - upper.col(at).head(at).dot(explained.head(at))) / upper(at, at);
    }
    const double left = gram(c, c) - explained.squaredNorm();
    if (!(left > kExplained * gram(c, c))) continue;
    kept.push_back(c);
    upper.col(rank).head(rank) = explained;
    upper(rank, rank) = std::sqrt(left);
    Vector shares = Vector::Unit(rank + 1, rank);
    for (Index at = rank; at >= 0; --at) {
      shares[at] /= upper(at, at);
      shares.head(at) -= shares[at] * upper.col(at).head(at);
    }
    double squares = 0;
    for (Index at = 0; at <= rank; ++at) {
      squares += shares[at] * shares[at] * gram(kept[at], kept[at]);
      basis.members.push_back(columns[kept[at]]);
      basis.shares.push_back(shares[at]);
    }
    end_column(group, 1, std::sqrt(squares), basis);
  }
}

// Fetching columns from workers takes a round trip, so several groups are held at once. Returns the
// first group that is not.
Index hold_groups(ModelMatrix& x, const std::vector<ColumnGroup>& groups, Index first) {
  constexpr Index kLeastHeld = 256;
  Indices held;
  for (; first < length(groups) && length(held) < kLeastHeld; ++first) {
    const Indices& columns = groups[first].columns;
    if (length(columns) > 1) held.insert(held.end(), columns.begin(), columns.end());
  }
  x.hold(held);
  return first;
}

}  // namespace

Basis make_basis(ModelMatrix& x, const Vector& weights, const std::vector<ColumnGroup>& groups) {
  Basis basis;
  for (Index group = 0, held = 0; group < length(groups); ++group) {
    if (group == held) held = hold_groups(x, groups, group);
    Indices columns;
    for (const Index j : groups[group].columns) {
      if (!x.is_zero(j)) columns.push_back(j);
    }
    if (columns.empty()) continue;
    if (length(groups[group].columns) == 1) {
      add_unrotated(columns, x.mean_square(columns[0]), group, basis);
      continue;
    }
    x.runtime().poll();
    const Matrix gram = x.design_gram(columns, 0, weights).selfadjointView<Eigen::Lower>();
    if (groups[group].is_unrotated) {
      add_unrotated(columns, gram.cwiseAbs().colwise().sum().maxCoeff(), group, basis);
    } else {
      add_orthonormal(columns, gram, group, basis);
    }
  }
  return basis;
}

}  // namespace updasc
