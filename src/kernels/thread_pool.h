#pragma once

#include <atomic>
#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>

#include "kernels/kernels.h"

namespace updasc {

// Threads that help the caller through a loop. They start when first needed and end with the pool,
// so none outlives the call from R that made it. OpenMP would not do: Apple's compiler lacks it,
// and its threads hang a forked process.
class ThreadPool {
 public:
  using Task = std::function<void(Index)>;

  ThreadPool() = default;
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;
  ~ThreadPool();

  // Calls task(at) for each of [first, last) on up to `threads` threads, and rethrows a failure.
  // A task that runs a loop of its own does so alone.
  void run(Index first, Index last, int threads, const Task& task);

 private:
  void hire(Index helpers);
  void help();
  void take_tasks();

  std::vector<std::thread> helpers_;
  std::atomic<bool> in_use_ = false;
  std::atomic<Index> next_ = 0;

  // These change under the mutex. The atomic ones are also watched without it.
  std::mutex mutex_;
  std::condition_variable opened_;
  std::condition_variable left_;
  const Task* task_ = nullptr;  // null while no helper may join
  Index last_ = 0;
  std::atomic<Index> loops_ = 0;
  std::atomic<Index> working_ = 0;
  std::atomic<bool> closing_ = false;
  std::exception_ptr failure_;
};

}  // namespace updasc
