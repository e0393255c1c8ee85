#include "kernels/thread_pool.h"

#include <chrono>
#include <system_error>
#include <utility>

namespace updasc {
namespace {

// Waking a sleeping thread takes longer than many a loop, so a thread stays awake for a moment.
template <typename Condition>
std::unique_lock<std::mutex> lock_when(std::mutex& mutex, std::condition_variable& changed,
                                       const Condition& holds) {
  using Clock = std::chrono::steady_clock;
  const Clock::time_point bedtime = Clock::now() + std::chrono::microseconds(500);
  while (!holds() && Clock::now() < bedtime) std::this_thread::yield();
  std::unique_lock<std::mutex> lock(mutex);
  changed.wait(lock, holds);
  return lock;
}

}  // namespace

ThreadPool::~ThreadPool() {
  {
    const std::scoped_lock lock(mutex_);
    closing_ = true;
  }
  opened_.notify_all();
  for (std::thread& helper : helpers_) helper.join();
}

void ThreadPool::run(Index first, Index last, int threads, const Task& task) {
  if (in_use_.exchange(true)) {
    for (Index at = first; at < last; ++at) task(at);
    return;
  }
  hire(std::min<Index>(threads, last - first) - 1);
  {
    const std::scoped_lock lock(mutex_);
    task_ = &task;
    next_ = first;
    last_ = last;
    ++loops_;
  }
  opened_.notify_all();
  take_tasks();
  const auto lock = lock_when(mutex_, left_, [&] { return working_ == 0; });
  task_ = nullptr;
  in_use_ = false;
  if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
}

void ThreadPool::hire(Index helpers) {
  try {
    while (length(helpers_) < helpers) helpers_.emplace_back([this] { help(); });
  } catch (const std::system_error&) {
    // The system has no more threads to give. The loop is only slower for it.
    return;
  }
}

void ThreadPool::help() {
  for (Index seen = 0;;) {
    auto lock = lock_when(mutex_, opened_, [&] { return loops_ > seen || closing_; });
    if (closing_) return;
    seen = loops_;
    if (task_ == nullptr) continue;
    ++working_;
    lock.unlock();
    take_tasks();
    lock.lock();
    --working_;
    left_.notify_one();
  }
}

void ThreadPool::take_tasks() {
  for (Index at = next_++; at < last_; at = next_++) {
    try {
      (*task_)(at);
    } catch (...) {
      const std::scoped_lock lock(mutex_);
      failure_ = std::current_exception();
    }
  }
}

}  // namespace updasc
