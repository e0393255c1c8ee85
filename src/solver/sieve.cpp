#include "solver/sieve.h"

#include <numeric>

namespace updasc {
namespace {

template <typename Visit>
void for_each_bit(std::uint64_t mask, const Visit& visit) {
  for (; mask != 0; mask &= mask - 1) visit(Index{__builtin_ctzll(mask)});
}

class Sieve {
 public:
  Sieve(Watchlist& watched, const SievePass& pass, std::vector<Shortlist>& lists)
      : watched_(watched),
        kernels_(*watched.design.runtime().kernels),
        pass_(pass),
        lists_(lists),
        entries_(pass.probes.size()),
        lowest_entries_(pass.probes.size(), kInfinity),
        lane_cuts_(pass.probes.size()),
        values_(Matrix::Zero(kBlock, pass.totals.size())),
        errors_(values_),
        bounds_(values_),
        largest_(pass.totals.size()) {}

  // Whole blocks are read in place, which is worth a few columns that need no reading.
  void run_alike(Index begin, Index end) {
    constexpr int kWorthWholeBlock = kBlock - kBlock / 8;
    find_entries(watched_.keenest);
    for (Index i = 0; i < length(entries_); ++i) lane_cuts_[i].fill(1 / entries_[i]);
    std::array<Index, kBlock> run{};
    for (Index first = begin; first < end; first += kBlock) {
      std::uint64_t open = kernels_.lanes_above(&watched_.reach[first], safe_reach_);
      if (first + kBlock <= end && __builtin_popcountll(open) >= kWorthWholeBlock) {
        std::iota(run.begin(), run.end(), first);
        sift(run.data(), kBlock);
      } else {
        for_each_bit(open, [&](Index lane) { queue(first + lane); });
      }
    }
    flush();
  }

  void run_unlike(Index begin, Index end) {
    for (Index j = begin; j < end; ++j) {
      if (!watched_.is_watched(j)) continue;
      const ColumnKind kind = watched_.kind(j);
      if (kind != kind_) find_entries(kind);
      if (watched_.reach[j] <= safe_reach_) continue;
      shifts_[queued_] = watched_.scaling.shift(watched_.design.moments(), j);
      if (std::exchange(lane_kinds_[queued_], kind) != kind) {
        for (Index i = 0; i < length(entries_); ++i) lane_cuts_[i][queued_] = 1 / entries_[i];
      }
      queue(j);
    }
    flush();
  }

 private:
  void find_entries(ColumnKind kind) {
    kind_ = kind;
    for (Index i = 0; i < length(entries_); ++i) {
      entries_[i] = watched_.entry_reach(pass_.probes[i], kind);
      lowest_entries_[i] = std::min(lowest_entries_[i], entries_[i]);
    }
    find_safe_reach();
  }

  void find_safe_reach() {
    safe_reach_ = kInfinity;
    for (Index i = 0; i < length(entries_); ++i) {
      safe_reach_ = std::min(safe_reach_, below_ties(lists_[i].floor()) * entries_[i] -
                                              pass_.drifts[pass_.probes[i].residual]);
    }
  }

  void queue(Index column) {
    queue_[queued_++] = column;
    if (queued_ == kBlock) flush();
  }

  void flush() {
    if (queued_ > 0) sift(queue_.data(), std::exchange(queued_, 0));
  }

  void sift(const Index* columns, Index count) {
    const BlockColumns block(columns, count);
    BlockRow gathered;
    const double* scales = block.of(watched_.reach_per_product, gathered);
    pass_.estimates.compute(columns, count, values_.data(), errors_.data());
    for (Index a = 0; a < largest_.size(); ++a) {
      largest_[a] = kernels_.bound_block(&values_(0, a), &errors_(0, a), shifts_.data(),
                                         pass_.totals[a], scales, &bounds_(0, a));
    }
    for (Index i = 0; i < length(entries_); ++i) list_suspects(i, columns, scales);

    // The drift goes on from the last residual, which is the last anchor.
    const auto last = bounds_.col(largest_.size() - 1);
    if (block.is_whole_run()) {
      watched_.reach.segment<kBlock>(columns[0]) = last.array() - watched_.drift;
    } else {
      for (Index c = 0; c < count; ++c) watched_.reach[columns[c]] = last[c] - watched_.drift;
    }
  }

  void list_suspects(Index probe, const Index* columns, const double* scales) {
    const Blend& blend = pass_.anchors.blends[pass_.probes[probe].residual];
    Shortlist& list = lists_[probe];
    const double floor = list.floor();
    const double most = blend.first_share * largest_[blend.first] +
                        blend.second_share * largest_[blend.second] + blend.missed;
    if (most < below_ties(floor) * lowest_entries_[probe]) return;

    const BlockRow& cuts = lane_cuts_[probe];
    BlockRow scores;
    kernels_.score_block({&bounds_(0, blend.first), &bounds_(0, blend.second), blend.first_share,
                          blend.second_share, blend.missed},
                         cuts.data(), scores.data());
    for_each_bit(kernels_.lanes_above(scores.data(), floor), [&](Index c) {
      if (scales[c] == 0) return;
      const double doubt =
          blend.is_anchor() ? 2 * errors_(c, blend.first) * scales[c] * cuts[c] : scores[c];
      list.add({columns[c], scores[c] - doubt, scores[c]});
    });
    if (list.floor() > floor) find_safe_reach();
  }

  Watchlist& watched_;
  const Kernels& kernels_;
  const SievePass& pass_;
  std::vector<Shortlist>& lists_;

  ColumnKind kind_{-1, 0};
  std::vector<double> entries_;  // the entry reach of that kind, for each probe
  std::vector<double> lowest_entries_;
  double safe_reach_ = 0;

  std::array<Index, kBlock> queue_{};
  Index queued_ = 0;
  std::array<ColumnKind, kBlock> lane_kinds_{};
  std::vector<BlockRow> lane_cuts_;  // one over the entry reach
  BlockRow shifts_{};

  // A column for each anchor.
  Matrix values_;
  Matrix errors_;
  Matrix bounds_;
  Vector largest_;
};

}  // namespace

Watchlist::Watchlist(const Design& scanned, const ColumnPenalties& column_penalties,
                     Scaling model_scaling)
    : design(scanned),
      penalties(column_penalties),
      scaling(model_scaling),
      alike(scaling.center),
      reach_per_product(design.cols()),
      reach(Vector::Constant(round_up(design.cols(), kBlock), -kInfinity)) {
  const auto reluctance = [](ColumnKind of) { return of.first * of.first / of.second; };
  bool any = false;
  for (Index j = 0; j < design.cols(); ++j) {
    watch(j);
    if (!is_watched(j) || (any && kind(j) == keenest)) continue;
    if (!any || reluctance(kind(j)) < reluctance(keenest)) keenest = kind(j);
    if (std::exchange(any, true)) alike = false;
  }
}

// An unpenalized column is always in the working set, and an excluded or constant one never.
void Watchlist::watch(Index j) {
  const auto [factor, spread] = kind(j);
  if (factor > 0 && factor < kInfinity && design.moments().deviation[j] > 0) {
    reach_per_product[j] = 1 / (scaling.scale(design.moments(), j) * std::sqrt(spread));
    reach[j] = kInfinity;
  } else {
    ignore(j);
  }
}

void Watchlist::ignore(Index j) {
  reach_per_product[j] = 0;
  reach[j] = -kInfinity;
}

void sift_columns(Watchlist& columns, const SievePass& pass, Index begin, Index end,
                  std::vector<Shortlist>& lists) {
  Sieve sieve(columns, pass, lists);
  if (columns.alike) {
    sieve.run_alike(begin, end);
  } else {
    sieve.run_unlike(begin, end);
  }
}

}  // namespace updasc
