#pragma once

#include <algorithm>
#include <functional>
#include <memory>

#include "kernels/thread_pool.h"

namespace updasc {

// How the work runs. Nothing here changes a result.
struct Runtime {
  const Kernels* kernels = &portable_kernels();
  int threads = 1;
  bool byte_scan = true;
  // Called often, on the calling thread only. It may throw to stop the work.
  std::function<void()> poll = [] {};

  using PieceTask = std::function<void(Index, Index)>;
  // If set, it stands in for for_pieces() in a pass over all columns, which other fits join.
  std::function<void(Index count, Index piece, Index cost, const PieceTask&)> shared_pass;

  // Each piece starts at a multiple of kBlock.
  void for_all_columns(Index count, Index cost, const PieceTask& task) const {
    const Index piece =
        std::clamp<Index>((Index{1} << 22) / cost, 4 * kBlock, 4096) / kBlock * kBlock;
    if (shared_pass) {
      shared_pass(count, piece, cost, task);
    } else {
      for_pieces(count, piece, cost, task);
    }
  }

  // Calls task(begin, end) on consecutive pieces of [0, count). An item touches about `cost`
  // numbers. The pieces do not depend on the number of threads.
  template <typename Task>
  void for_pieces(Index count, Index piece, Index cost, const Task& task) const {
    constexpr Index kWorkBetweenPolls = Index{1} << 28;
    constexpr Index kWorkWorthThreads = Index{1} << 17;
    const Index pieces = (count + piece - 1) / piece;
    const Index round =
        std::max<Index>(Index{2} * threads, kWorkBetweenPolls / std::max<Index>(1, piece * cost));
    const auto run = [&](Index at) { task(at * piece, std::min(count, (at + 1) * piece)); };
    for (Index first = 0; first < pieces; first += round) {
      if (first > 0) poll();
      const Index last = std::min(pieces, first + round);
      if (threads > 1 && last - first > 1 && count * cost >= kWorkWorthThreads) {
        pool_->run(first, last, threads, run);
      } else {
        for (Index at = first; at < last; ++at) run(at);
      }
    }
  }

 private:
  std::shared_ptr<ThreadPool> pool_ = std::make_shared<ThreadPool>();
};

}  // namespace updasc
