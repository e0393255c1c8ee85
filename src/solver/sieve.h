#pragma once

#include "solver/anchors.h"
#include "solver/scan.h"
#include "solver/shortlist.h"

namespace updasc {

// A penalty factor and a spread. Most columns share them, and so their thresholds.
using ColumnKind = std::pair<double, double>;

// What the scans of one design know of its columns. A column's reach is the size of its gradient
// over its norm.
struct Watchlist {
  Watchlist(const Design& scanned, const ColumnPenalties& column_penalties, Scaling model_scaling);

  ColumnKind kind(Index j) const {
    return {penalties.factor(j), scaling.spread(design.moments(), j)};
  }
  // The reach at which a column scores 1.
  double entry_reach(const Probe& probe, ColumnKind of) const {
    return probe.threshold(penalties.penalty, of.first, of.second) / std::sqrt(of.second);
  }
  bool is_watched(Index j) const { return reach_per_product[j] > 0; }
  void watch(Index j);
  void ignore(Index j);

  const Design& design;
  const ColumnPenalties& penalties;
  Scaling scaling;
  ColumnKind keenest{1, 1};  // about the kind that enters at the lowest reach
  bool alike = true;         // all are of that kind, and centred
  Vector reach_per_product;  // 0 for a column that is ignored
  // The reach of column j is at most reach[j] + drift, where `drift` is the distance that the
  // residual has travelled from scan to scan.
  Vector reach;
  double drift = 0;
};

// What one scan's sieves share.
struct SievePass {
  const std::vector<Probe>& probes;
  const Anchors& anchors;
  const Products& estimates;  // with the anchors
  Vector totals;              // of the anchors
  Vector drifts;              // at each residual
};

// Adds to each probe's list those columns of [begin, end) that neither their last known reach nor
// their estimates can clear, and renews their reach. `begin` is a multiple of kBlock.
void sift_columns(Watchlist& columns, const SievePass& pass, Index begin, Index end,
                  std::vector<Shortlist>& lists);

}  // namespace updasc
