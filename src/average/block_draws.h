// Gibbs sampling within a block of columns. It needs their correlations and their duals, and knows
// nothing of rows.
#pragma once

#include <utility>

#include "average/mixture.h"

namespace updasc {

// Neighbouring columns, whose effects stand from `first` on.
struct LinkedBlock {
  // The lower triangle of `correlations` is read.
  LinkedBlock(Index start, const Matrix& correlations);

  Index size() const { return gram.cols(); }

  Index first;
  Eigen::MatrixXf gram;
  // Each column with the one before it that it is most like, if they are much alike.
  std::vector<std::pair<std::int32_t, std::int32_t>> pairs;
};

// Sums over sweeps of each effect's conditional moments, which vary less than its draws.
struct EffectSums {
  Vector mean;
  Vector square;
  Vector inclusion;
};

// One sweep of one chain. A step s of a block's effects adds precision * (s'd - s'Gs / 2) to the
// log likelihood, where d are its duals.
class BlockDraws {
 public:
  // `relative` is from relative_variances(), and must outlive this.
  BlockDraws(const Prior& prior, const Mixture& mixture, const Vector& relative, double precision,
             Effects& effects, EffectSums& sums, Random& random);

  // Goes `rounds` times through the block, and keeps the duals current.
  void visit(const LinkedBlock& block, Index rounds, Eigen::Ref<Vector> duals);

 private:
  double draw(Index j, double estimate, double share);
  double draw_exchange(Index j, Index k, double correlation, double dual_j, double dual_k);

  BySize variances_;
  Eigen::Array<float, kSizes, 1> chances_;
  double zero_chance_;
  double least_signal_;
  const Vector& relative_;
  double precision_;
  Effects& effects_;
  EffectSums& sums_;
  Random& random_;
};

}  // namespace updasc
