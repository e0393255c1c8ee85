#pragma once

#include <algorithm>

#include "kernels/kernels.h"

namespace updasc {

// The exact test of Wigginton, Cutler and Abecasis (2005): given the allele counts, the total
// probability of the numbers of heterozygotes that are no likelier than the one seen.
inline double hardy_weinberg_p(Index first_homozygotes, Index heterozygotes,
                               Index second_homozygotes) {
  const Index samples = first_homozygotes + heterozygotes + second_homozygotes;
  const Index rare = 2 * std::min(first_homozygotes, second_homozygotes) + heterozygotes;
  const Index common = 2 * samples - rare;
  if (rare == 0) return 1;

  // P(count + step) / P(count), for a step of 2 or -2.
  const auto ratio = [&](Index count, Index step) {
    const Index lower = std::min(count, count + step);
    const double upward = static_cast<double>(rare - lower) * static_cast<double>(common - lower) /
                          (static_cast<double>(lower + 1) * static_cast<double>(lower + 2));
    return step > 0 ? upward : 1 / upward;
  };
  // Probabilities are relative to the expected count, so that none overflows.
  Index middle = rare * common / (2 * samples);
  middle += (rare - middle) % 2;
  double seen = 1;
  const Index toward = heterozygotes > middle ? 2 : -2;
  for (Index count = middle; count != heterozygotes; count += toward) {
    seen *= ratio(count, toward);
    if (seen < 1e-290) return 0;
  }

  const double tied = seen * (1 + 1e-10);
  double total = 1;
  double tail = 1 <= tied ? 1 : 0;
  for (const Index step : {2, -2}) {
    double probability = 1;
    for (Index count = middle; count + step >= 0 && count + step <= rare; count += step) {
      probability *= ratio(count, step);
      total += probability;
      if (probability <= tied) tail += probability;
      if (probability < 1e-17 * seen) break;
    }
  }
  return tail / total;
}

}  // namespace updasc
