#include "average/copy_groups.h"

#include <algorithm>
#include <numeric>

namespace updasc {

CopyGroups::CopyGroups(const Matrix& prints) {
  constexpr double kRounding = 1e-9;
  const auto sign = [&](Index j) { return prints(0, j) < 0 ? -1.0 : 1.0; };
  const auto are_copies = [&](Index j, Index k) {
    return (sign(j) * prints.col(j) - sign(k) * prints.col(k)).norm() < kRounding;
  };
  Indices order(prints.cols());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(),
            [&](Index j, Index k) { return std::abs(prints(0, j)) < std::abs(prints(0, k)); });
  for (auto begin = order.begin(); begin != order.end();) {
    const auto end =
        std::find_if_not(begin + 1, order.end(), [&](Index j) { return are_copies(*begin, j); });
    // Neither rounding nor the order of the rows may decide the order of the draws.
    std::sort(begin, end);
    if (end - begin > 1) {
      groups_.emplace_back();
      for (auto at = begin; at != end; ++at) groups_.back().push_back({*at, sign(*at)});
    }
    begin = end;
  }
  std::sort(groups_.begin(), groups_.end(),
            [](const auto& one, const auto& other) { return one[0].position < other[0].position; });
}

// Two effects of the variances v and w, either of which may be 0, have a sum s that is N(0, v + w).
// Given s, the first is normal with the mean s v / (v + w) and the variance v w / (v + w).
void CopyGroups::share(const Prior& prior, const Mixture& mixture, const Vector& relative,
                       Effects& effects, Random& random) const {
  // The four sizes, and then zero.
  constexpr Index kStates = kSizes + 1;
  Eigen::Array<double, kStates, 1> variances;
  Eigen::Array<double, kStates, 1> chances;
  variances << mixture.scale * prior.ratios, 0;
  chances << mixture.density * mixture.shares, 1 - mixture.density;
  const auto share_pair = [&](Index j, Index k, double sign) {
    const double sum = effects.values[j] + sign * effects.values[k];
    if (sum == 0) return;
    const auto variance = [&](Index pair) {
      return relative[j] * variances[pair / kStates] + relative[k] * variances[pair % kStates];
    };
    // Both cannot be zero, which is the last pair of states.
    Eigen::Array<double, kStates * kStates - 1, 1> odds;
    const double least = 1 / ((relative[j] + relative[k]) * variances[kSizes - 1]);
    for (Index pair = 0; pair < odds.size(); ++pair) {
      odds[pair] = chances[pair / kStates] * chances[pair % kStates] *
                   std::exp(sum * sum * (least - 1 / variance(pair)) / 2) /
                   std::sqrt(variance(pair));
    }
    const Index pair = random.choice(odds);
    const double own = relative[j] * variances[pair / kStates];
    const double rest = relative[k] * variances[pair % kStates];
    const double first =
        own / (own + rest) * sum + std::sqrt(own * rest / (own + rest)) * random.normal();
    effects.values[j] = first;
    effects.values[k] = sign * (sum - first);
    effects.sizes[j] = static_cast<std::uint8_t>(pair / kStates % kSizes);
    effects.sizes[k] = static_cast<std::uint8_t>(pair % kStates % kSizes);
  };
  for (const std::vector<Copy>& group : groups_) {
    for (Index at = 1; at < length(group); ++at) {
      const Copy& other = group[static_cast<Index>(random.uniform() * static_cast<double>(at))];
      share_pair(group[at].position, other.position, group[at].sign * other.sign);
    }
  }
}

}  // namespace updasc
