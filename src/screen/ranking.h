#pragma once

#include <algorithm>
#include <cstring>

#include "kernels/kernels.h"

namespace updasc {

struct Candidate {
  Index column;
  double score;     // what it is ranked by: |d| / T* in a scan, and the gain of a move in a solver
  Index slot = -1;  // in the working set, if it is there
};

using Candidates = std::vector<Candidate>;

// Scores that agree to 24 bits rank as equal, and the earlier column comes first. Copies of
// a column differ by rounding alone, which must not decide between them.
inline bool ranks_before(const Candidate& a, const Candidate& b) {
  const auto coarse = [](double score) {
    std::uint64_t bits = 0;
    const double positive = score > 0 ? score : 0;
    std::memcpy(&bits, &positive, sizeof bits);
    return (bits + (std::uint64_t{1} << 27)) >> 28;
  };
  const std::uint64_t first = coarse(a.score);
  const std::uint64_t second = coarse(b.score);
  return first != second ? first > second : a.column < b.column;
}

inline Indices columns_of(const Candidates& candidates) {
  Indices columns;
  columns.reserve(candidates.size());
  for (const Candidate& candidate : candidates) columns.push_back(candidate.column);
  return columns;
}

// Just under every score that ranks as equal to this one.
inline double below_ties(double score) { return score * (1 - 1.0 / (1 << 22)); }

// Sorts, and keeps the first `limit`.
inline void keep_strongest(Candidates& candidates, Index limit) {
  const auto before = [](const Candidate& a, const Candidate& b) { return ranks_before(a, b); };
  if (length(candidates) > limit) {
    std::nth_element(candidates.begin(), candidates.begin() + limit, candidates.end(), before);
    candidates.resize(limit);
  }
  std::sort(candidates.begin(), candidates.end(), before);
}

}  // namespace updasc
