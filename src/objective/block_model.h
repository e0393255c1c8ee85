#pragma once

#include <map>

#include "objective/gram_model.h"

namespace updasc {

// The Gram matrix of a few neighbouring columns of the working set.
class Block final : public GramModel {
 public:
  Block(const Problem& problem, const Evaluation& point) : GramModel(problem), point_(point) {}

  const Evaluation& expansion_point() const override { return point_; }

  Indices slots_in_set;

 private:
  void fill_rows(Index first) override {
    fill_weighted_rows(first, point_.curvature, point_.residual);
  }

  const Evaluation& point_;
};

// A model for a large working set, whose memory is linear in its size. G = Psi' W Psi is never
// formed but for its diagonal blocks, and the model's residual stands in for the dual. W is the
// diagonal part of the Hessian; for the Cox model that is an upper bound on the whole.
//
// A slot's dual is as of the last time that a solver visited it.
class BlockModel final : public QuadraticModel {
 public:
  explicit BlockModel(const Problem& problem);

  // Between them they have each slot once. The extra columns come last, in a block of their own.
  std::vector<Block*> blocks();
  const Vector& weights() const { return point_.curvature; }
  Vector& residual() { return residual_; }

  double diagonal(Index slot) const override { return mean_curvature_ * (*this)[slot].mean_square; }
  // For least squares, whose residual is the model's.
  double loss() const override { return residual_.cwiseAbs2().cwiseQuotient(weights()).sum() / 2; }
  const Evaluation& expansion_point() const override { return point_; }
  void expand_at(const Evaluation& at) override;
  void recenter(const Indices& slots, const Vector& residual, const Vector& dual) override;
  void damp(double multiplier) override;

 private:
  void add_rows(Index first) override;
  void keep_rows(const Indices& /*kept*/) override { blocks_are_current_ = false; }
  void refresh_dual() override;
  void set_point(Evaluation point);
  void update_blocks();
  void split(const Indices& columns, Index begin, Index end);
  void update_block(std::unique_ptr<Block>& block, const Indices& columns, const Indices& slots);

  Evaluation point_;
  double mean_curvature_ = 0;
  Vector residual_;
  // Each by the first column of its range. A null block is still to be computed.
  std::map<Index, std::unique_ptr<Block>> blocks_;
  bool blocks_are_current_ = false;
};

}  // namespace updasc
