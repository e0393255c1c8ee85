// Sweeps of several chains over one design. All of them share each pass over its columns.
#pragma once

#include "average/block_draws.h"
#include "average/copy_groups.h"
#include "average/trait.h"
#include "design/design.h"

namespace updasc {

// All that a chain needs to go on.
struct Chain {
  Index trait = 0;
  std::uint64_t seed = 0;
  Index sweeps = 0;
  Effects effects;
  Vector genetic;  // the standardized columns times the effects
  Vector extra;    // the coefficients of the trait's extra columns
  double noise = 1;
  Mixture mixture;
};

// What some sweeps of a chain have seen: sums, and a trace with a row for each sweep.
struct Tally {
  EffectSums effects;
  Vector genetic;
  Vector extra;
  // The variance of the genetic values beyond the extra columns, the noise, the number of nonzero
  // effects, and then the slopes.
  Matrix trace;

  void record(const Chain& chain, Index sweep, double explained, double noise);
};

// Many weak effects pin their scale, and it pins them. This draws a factor for both together
// (Yu and Meng 2011), given the log likelihood's `score` and `information` for it at 1.
void draw_common_factor(const Prior& prior, double score, double information, double unit,
                        Chain& chain, Random& random);

class Sampler {
 public:
  // Of `columns`, which must vary. `x` must outlive it.
  Sampler(Design& x, Indices columns);

  // A sweep goes `rounds` times through each block.
  std::vector<Tally> run(const Prior& prior, const std::vector<Trait>& traits,
                         std::vector<Chain>& chains, Index sweeps, Index rounds);
  // The standardized columns times `effects`, which has a row for each.
  Matrix combine(const Matrix& effects);

 private:
  Indices columns_of(Index first, Index count) const {
    return {columns_.begin() + first, columns_.begin() + first + count};
  }
  void hold(Indices columns, const Indices& others);
  void draw_on_support(const Prior& prior, const Trait& trait, Chain& chain, Random& random);
  void pass(const Matrix& residuals, Index rounds, std::vector<BlockDraws>& draws,
            std::vector<Chain>& chains);

  Design& x_;
  Indices columns_;
  Vector inverse_deviations_;
  std::vector<LinkedBlock> blocks_;
  CopyGroups copies_;
  bool holds_all_;
};

}  // namespace updasc
