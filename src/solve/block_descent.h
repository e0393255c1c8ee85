#pragma once

#include "solve/subspace_search.h"
#include "solve/updas.h"

namespace updasc {

// Minimizes a large model by block coordinate descent. Algorithm 1 solves each block of
// neighbouring columns exactly, which deals with linkage, and a subspace search follows each sweep
// over them. Neither can raise the objective, so a nonconvex penalty needs no definite matrix.
class BlockDescent final : public ModelSolver {
 public:
  explicit BlockDescent(BlockModel& model);

  std::optional<Index> solve(const Conditions& conditions, Index most_iterations) override;
  bool is_for_large_models() const override { return true; }

 private:
  struct Visit {
    Block* block;
    Indices columns;
    Conditions conditions;
    Conditions strict;
  };

  std::vector<Visit> plan_visits(const Conditions& conditions);
  double sweep(const std::vector<Visit>& visits, bool checking, Step& step);
  double solve_block(const Visit& visit, bool checking, const Vector& dual, Step& step);

  BlockModel& model_;
  // Very sparse columns seldom meet, and a visit to them costs less than solving their block. They
  // get one pass of coordinate moves, if the penalty is convex and so the answer is the same.
  bool takes_one_pass_;
  SubspaceSearch sweeps_;
  SubspaceSearch solves_;  // whose whole changes predict the next one
};

}  // namespace updasc
