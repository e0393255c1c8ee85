// With W the inverse of the neighbours' correlations, the others predict z_j to be
// m = z_j - (W z)_j / W_jj, with the variance v = 1 / W_jj (Zou, Carbonetto, Wang and Stephens
// 2022). The miss is noise, plus v times the variant's own effect, which is about as large as its
// z-score at most. A miss beyond both is an error in the data, such as a flipped allele.
#include "sumstats/linkage.h"

namespace updasc {

namespace {

constexpr Index kWindow = 128;
// What the panel cannot know of a variant, even if another is its copy there.
constexpr double kUnknown = 0.05;
constexpr double kNoiseLimit = 4.5;
constexpr double kEffectLimit = 1.25;
// A window whose z-scores are all below this has nothing that could do harm.
constexpr double kLeastZ = 2.5;

// One error makes its neighbours look wrong too, so only the worst is taken out at a time.
Indices contradictions_in(Matrix window, const Vector& z, double panel_size) {
  window *= 1 - kUnknown;
  window.diagonal().setOnes();
  Matrix inverse = window.llt().solve(Matrix::Identity(z.size(), z.size()));
  const double noise = kNoiseLimit * std::sqrt(1 + z.cwiseAbs2().maxCoeff() / panel_size);
  Indices found;
  for (;;) {
    const Vector duals = inverse * z;
    Index worst = -1;
    double largest = 0;
    for (Index j = 0; j < z.size(); ++j) {
      if (inverse(j, j) == 0) continue;
      const double deviation = 1 / std::sqrt(inverse(j, j));
      const double miss = std::abs(duals[j]) * deviation;
      const double effect = std::max(std::abs(z[j]), std::abs(z[j] - duals[j] / inverse(j, j)));
      if (miss > std::max(largest, noise + kEffectLimit * deviation * effect)) {
        worst = j;
        largest = miss;
      }
    }
    if (worst < 0) return found;
    found.push_back(worst);
    const Vector column = inverse.col(worst);
    inverse.noalias() -= column * (column / column[worst]).transpose();
    inverse.row(worst).setZero();
    inverse.col(worst).setZero();
  }
}

}  // namespace

Indices find_contradictions(const Design& panel, const Indices& columns, const Vector& z,
                            double panel_size) {
  Indices found;
  std::vector<bool> is_out(columns.size());
  // The windows overlap by half.
  for (Index begin = 0; begin == 0 || begin + kWindow / 2 < z.size(); begin += kWindow / 2) {
    Indices positions;
    Indices own;
    for (Index j = begin; j < std::min(begin + kWindow, z.size()); ++j) {
      if (is_out[j]) continue;
      positions.push_back(j);
      own.push_back(columns[j]);
    }
    Vector scores(length(own));
    for (Index at = 0; at < scores.size(); ++at) scores[at] = z[positions[at]];
    if (!(scores.array().abs() >= kLeastZ).any()) continue;
    for (const Index at : contradictions_in(correlations(panel, own), scores, panel_size)) {
      found.push_back(positions[at]);
      is_out[positions[at]] = true;
    }
  }
  return found;
}

}  // namespace updasc
