// Sweeps of chains over summary statistics. A block's marginal correlations r are normal with the
// mean R b and the variance (1 / N + b'R b / n) R, where N is the size of the study and n that of
// the panel. The second term is the error of R itself, without which a chain can diverge.
#pragma once

#include "average/sampler.h"
#include "sumstats/linkage.h"

namespace updasc {

// A chain's `genetic` is R b here, and the trait has the variance 1.
class SummarySampler {
 public:
  // The panel must outlive it.
  SummarySampler(const Linkage& linkage, Vector marginal, double study_size, double panel_size);

  std::vector<Tally> run(const Prior& prior, std::vector<Chain>& chains, Index sweeps) const;
  // R times `effects`.
  Matrix multiply(const Matrix& effects) const;

 private:
  void sweep(const Prior& prior, Chain& chain, EffectSums& sums) const;

  const Runtime& runtime_;
  std::vector<LinkedBlock> blocks_;
  Vector marginal_;
  double study_size_;
  double panel_size_;
};

}  // namespace updasc
