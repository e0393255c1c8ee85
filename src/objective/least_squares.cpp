#include "objective/least_squares.h"

namespace updasc {

double LeastSquaresModel::loss() const {
  double explained = 0;
  for (Index s = 0; s < size(); ++s) explained += beta(s) * (linears()[s] + dual(s)) / 2;
  return std::max(origin_.loss - explained, 0.0);
}

void LeastSquaresModel::fill_rows(Index first) {
  Square& g = gram();
  const Indices all = columns();
  if (knows_all_columns()) {
    for (Index s = first; s < size(); ++s) {
      linears()[s] = whole_.linear[position_[all[s]]];
      for (Index other = 0; other <= s; ++other) {
        g(s, other) = g(other, s) = whole_.gram(position_[all[other]], position_[all[s]]);
      }
    }
    return;
  }
  fill_weighted_rows(first, origin_.curvature, origin_.residual);
}

// The whole Gram matrix costs about one read of x for every 25 columns, and the scans of a path one
// for every three lambdas. Either way the answers are the same.
void LeastSquaresModel::expect(Index lambdas) {
  constexpr Index kMostColumns = 1000;  // so that its memory never matters
  if (knows_all_columns() || !problem().x.prefers_whole_gram(size())) return;
  const Indices usable = problem().usable_columns();
  if (size() == length(usable) ||
      length(usable) > std::min({8 * lambdas, 4 * problem().max_size, kMostColumns})) {
    return;
  }
  const Quadratic found = problem().x.quadratic(usable, 0, origin_.curvature, origin_.residual);
  whole_ = {found.gram.selfadjointView<Eigen::Lower>(), found.linear};
  position_.assign(problem().x.cols(), -1);
  for (Index at = 0; at < length(usable); ++at) position_[usable[at]] = at;
}

Matrix LeastSquaresModel::all_duals(const std::vector<Point>& points) const {
  if (!knows_all_columns()) return {};
  Matrix duals(length(position_), length(points));
  for (Index i = 0; i < length(points); ++i) {
    Vector dual = whole_.linear;
    for (Index at = 0; at < length(points[i].columns); ++at) {
      dual -= points[i].beta[at] * whole_.gram.col(position_[points[i].columns[at]]);
    }
    for (Index j = 0; j < duals.rows(); ++j)
      duals(j, i) = position_[j] < 0 ? 0 : dual[position_[j]];
  }
  return duals;
}

}  // namespace updasc
