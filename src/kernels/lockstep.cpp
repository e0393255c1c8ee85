#include "kernels/lockstep.h"

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <utility>

namespace updasc {
namespace {

struct Cancelled : std::exception {};

class Lockstep {
 public:
  Lockstep(Index fits, const Runtime& runtime)
      : runtime_(runtime), unfinished_(fits), free_threads_(runtime.threads) {}

  // The runtime of a fit while it takes part.
  Runtime member_runtime() {
    Runtime own = runtime_;
    own.threads = 1;
    own.poll = [this] {
      if (cancelled_) throw Cancelled();
    };
    own.shared_pass = [this](Index count, Index piece, Index cost, const Runtime::PieceTask& task) {
      join_pass({count, piece, cost, &task});
    };
    return own;
  }

  void run_member(const std::function<void()>& run) {
    std::unique_lock<std::mutex> lock(mutex_);
    try {
      take_thread(lock);
      lock.unlock();
      run();
    } catch (...) {
      if (!lock.owns_lock()) lock.lock();
      if (!cancelled_.exchange(true)) failure_ = std::current_exception();
    }
    if (!lock.owns_lock()) lock.lock();
    --unfinished_;
    ++free_threads_;
    changed_.notify_all();
  }

  // Makes the passes, until all fits have ended or one has failed.
  void lead() {
    std::unique_lock<std::mutex> lock(mutex_);
    while (unfinished_ > 0 && !cancelled_) {
      const auto all_have_joined = [&] { return length(passes_) == unfinished_ && !cancelled_; };
      const bool all_wait = changed_.wait_for(lock, std::chrono::milliseconds(20), all_have_joined);
      const std::vector<Pass> passes = all_wait ? std::exchange(passes_, {}) : std::vector<Pass>();
      lock.unlock();
      runtime_.poll();
      if (!passes.empty()) make(passes);
      lock.lock();
      if (all_wait) ++passes_made_;
      changed_.notify_all();
    }
    if (failure_) std::rethrow_exception(failure_);
  }

  void cancel() {
    const std::scoped_lock lock(mutex_);
    cancelled_ = true;
    changed_.notify_all();
  }

 private:
  struct Pass {
    Index count;
    Index piece;
    Index cost;
    const Runtime::PieceTask* task;
  };

  void take_thread(std::unique_lock<std::mutex>& lock) {
    changed_.wait(lock, [&] { return free_threads_ > 0 || cancelled_; });
    if (cancelled_) throw Cancelled();
    --free_threads_;
  }

  // A pass is made only while every fit waits here, so none can fail and cancel it midway.
  void join_pass(const Pass& pass) {
    std::unique_lock<std::mutex> lock(mutex_);
    passes_.push_back(pass);
    ++free_threads_;
    changed_.notify_all();
    const Index made = passes_made_;
    changed_.wait(lock, [&] { return passes_made_ > made || cancelled_; });
    take_thread(lock);
  }

  // On a basis, a fold may have fewer columns than the others.
  void make(const std::vector<Pass>& passes) const {
    const Pass& longest =
        *std::max_element(passes.begin(), passes.end(),
                          [](const Pass& a, const Pass& b) { return a.count < b.count; });
    const auto visit = [&](Index begin, Index end) {
      for (const Pass& pass : passes) {
        if (begin < pass.count) (*pass.task)(begin, std::min(end, pass.count));
      }
    };
    runtime_.for_pieces(longest.count, longest.piece, longest.cost * length(passes), visit);
  }

  const Runtime runtime_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Pass> passes_;
  Index unfinished_;
  Index free_threads_;
  Index passes_made_ = 0;
  std::atomic<bool> cancelled_ = false;
  std::exception_ptr failure_;
};

}  // namespace

void run_in_lockstep(const std::vector<Fit>& fits, const Runtime& runtime) {
  Lockstep lockstep(length(fits), runtime);
  std::vector<Runtime> originals;
  originals.reserve(fits.size());
  std::vector<std::thread> threads;
  std::exception_ptr failure;
  try {
    for (const Fit& fit : fits) {
      originals.push_back(std::exchange(*fit.runtime, lockstep.member_runtime()));
      threads.emplace_back([&lockstep, &fit] { lockstep.run_member(fit.run); });
    }
    lockstep.lead();
  } catch (...) {
    failure = std::current_exception();
    lockstep.cancel();
  }
  for (std::thread& thread : threads) thread.join();
  for (Index at = 0; at < length(originals); ++at) *fits[at].runtime = std::move(originals[at]);
  if (failure) std::rethrow_exception(failure);
}

}  // namespace updasc
