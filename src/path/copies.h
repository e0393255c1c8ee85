#pragma once

#include "path/working_set.h"

namespace updasc {

// Keeps copies of a column out of a large working set. Within one Gram matrix the solver selects
// only one of them, but in different blocks they would share the effect.
class CopyFilter {
 public:
  explicit CopyFilter(WorkingSet& set);

  // Admits the candidates, but for those that are copies of a column in the set. Returns the
  // others.
  Candidates admit(Candidates candidates);

 private:
  WorkingSet& set_;
  Vector probe_;
  // The size of each column's product with the probe, which only its copies share; -1 until it is
  // needed.
  std::vector<double> signatures_;
};

}  // namespace updasc
