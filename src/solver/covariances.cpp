#include "solver/covariances.h"

namespace updasc {

Covariances::Covariances(const Problem& problem, const Evaluation& origin)
    : problem_(problem), position_(problem.x.cols(), -1) {
  for (Index j = 0; j < problem.x.cols(); ++j) {
    if (!problem.is_usable(j)) continue;
    position_[j] = length(columns_);
    columns_.push_back(j);
  }
  const Quadratic found = problem.x.quadratic(columns_, 0, origin.curvature, origin.residual);
  gram_ = found.gram.selfadjointView<Eigen::Lower>();
  linear_ = found.linear;
}

ScanResult Covariances::scan(const std::vector<Point>& points, const ScanRequest& request) const {
  std::vector<std::uint8_t> skipped(problem_.x.cols());
  for (const Index j : request.skipped) skipped[j] = 1;
  ScanResult result(points.size());
  for (Index i = 0; i < length(points); ++i) {
    Vector gradient = linear_;
    for (Index at = 0; at < length(points[i].columns); ++at) {
      gradient -= points[i].beta[at] * gram_.col(position_[points[i].columns[at]]);
    }
    const Probe& probe = request.probes[i];
    for (const Index j : columns_) {
      if (skipped[j] != 0) continue;
      const double score =
          std::abs(gradient[position_[j]]) /
          probe.threshold(problem_.penalty(), problem_.factor(j), problem_.x.spread(j));
      if (score > probe.floor) result[i].push_back({j, score});
    }
    keep_strongest(result[i], request.limit);
  }
  return result;
}

}  // namespace updasc
