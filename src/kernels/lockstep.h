#pragma once

#include "kernels/runtime.h"

namespace updasc {

// One of several fits to the same stored matrix. It must not call R.
struct Fit {
  Runtime* runtime;  // the one that its design uses
  std::function<void()> run;
};

// Runs the fits side by side, so that they share their scans: each waits at its next pass over the
// columns until all do, and then every piece of the matrix is read once for all of them. A fit has
// a thread for its stack, but at most `runtime.threads` work at a time. Only the caller's thread
// polls.
void run_in_lockstep(const std::vector<Fit>& fits, const Runtime& runtime);

}  // namespace updasc
