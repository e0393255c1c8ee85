#include <chrono>
#include <thread>

#ifdef __linux__
#include <sched.h>
#endif

#include "r_bridge.h"

using namespace updasc;

Runtime updasc::make_runtime(const Rcpp::List& settings, const std::atomic<double>* progress) {
  using Clock = std::chrono::steady_clock;
  Runtime runtime;
  runtime.kernels = &find_kernels(field<std::string>(settings, "kernels"));
  runtime.threads = field<int>(settings, "threads");
  runtime.byte_scan = field<bool>(settings, "byte_scan");
  runtime.poll = [report = field<Rcpp::Function>(settings, "report"), progress,
                  last = Clock::now()]() mutable {
    if (Clock::now() - last < std::chrono::milliseconds(50)) return;
    // R's jump out of an interrupt becomes an exception, so every destructor runs.
    Rcpp::unwindProtect([] {
      R_CheckUserInterrupt();
      return R_NilValue;
    });
    report(progress != nullptr ? progress->load() : 0);
    last = Clock::now();
  };
  return runtime;
}

// [[Rcpp::export(rng = false)]]
std::vector<std::string> core_kernel_sets() {
  std::vector<std::string> names;
  for (const Kernels* set : supported_kernels()) names.emplace_back(set->name);
  return names;
}

// The processors that this process may run on.
// [[Rcpp::export(rng = false)]]
int core_processors() {
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#endif
  return std::max(static_cast<int>(std::thread::hardware_concurrency()), 1);
}
