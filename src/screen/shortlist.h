#pragma once

#include "screen/ranking.h"

namespace updasc {

// A column whose score is known to lie between two bounds.
struct BoundedScore {
  Index column;
  double lower;
  double upper;
};

// The columns that may be among the `limit` strongest. The floor rises as soon as that many are
// certain to be above it, so most columns are never listed.
class Shortlist {
 public:
  Shortlist(double floor, Index limit) : floor_(floor), limit_(limit), room_(3 * limit) {}

  double floor() const { return floor_; }

  void add(const BoundedScore& bounded) {
    if (bounded.upper <= floor_) return;
    columns_.push_back(bounded);
    if (length(columns_) > room_) prune();
  }

  void absorb(const Shortlist& other) {
    floor_ = std::max(floor_, other.floor_);
    for (const BoundedScore& bounded : other.columns_) add(bounded);
  }

  std::vector<BoundedScore> finish() {
    if (length(columns_) > limit_) prune();
    return std::move(columns_);
  }

 private:
  void prune() {
    const auto last = columns_.begin() + limit_ - 1;
    std::nth_element(
        columns_.begin(), last, columns_.end(),
        [](const BoundedScore& a, const BoundedScore& b) { return a.lower > b.lower; });
    floor_ = std::max(floor_, below_ties(last->lower));
    columns_.erase(
        std::remove_if(columns_.begin(), columns_.end(),
                       [&](const BoundedScore& bounded) { return bounded.upper <= floor_; }),
        columns_.end());
    room_ = 2 * std::max(length(columns_), limit_);
  }

  double floor_;
  Index limit_;
  Index room_;
  std::vector<BoundedScore> columns_;
};

}  // namespace updasc
