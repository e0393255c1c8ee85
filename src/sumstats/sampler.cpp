#include "sumstats/sampler.h"

namespace updasc {

SummarySampler::SummarySampler(const Linkage& linkage, Vector marginal, double study_size,
                               double panel_size)
    : runtime_(linkage.panel.runtime()),
      marginal_(std::move(marginal)),
      study_size_(study_size),
      panel_size_(panel_size) {
  for (Index b = 0; b < linkage.blocks(); ++b) {
    blocks_.emplace_back(linkage.starts[b], linkage.block(b));
  }
}

std::vector<Tally> SummarySampler::run(const Prior& prior, std::vector<Chain>& chains,
                                       Index sweeps) const {
  const Vector zeros = Vector::Zero(marginal_.size());
  std::vector<Tally> tallies;
  for (Chain& chain : chains) {
    Tally tally{{zeros, zeros, zeros}, zeros, {}, Matrix(sweeps, 3 + chain.mixture.slopes.size())};
    for (Index at = 0; at < sweeps; ++at) {
      runtime_.poll();
      sweep(prior, chain, tally.effects);
      const double explained = chain.effects.values.dot(chain.genetic);
      tally.record(chain, at, explained, 1 - explained);
    }
    tallies.push_back(std::move(tally));
  }
  return tallies;
}

void SummarySampler::sweep(const Prior& prior, Chain& chain, EffectSums& sums) const {
  const Index count = length(blocks_);
  const auto stream = [&](Index b) { return Random(chain.seed, chain.sweeps * (count + 1) + b); };
  Vector precisions(count);
  double information = 0;
  double score = 0;
  for (Index b = 0; b < count; ++b) {
    const auto part = [&](const Vector& all) {
      return all.segment(blocks_[b].first, blocks_[b].size());
    };
    const double explained = std::max(part(chain.effects.values).dot(part(chain.genetic)), 0.0);
    precisions[b] = 1 / (1 / study_size_ + explained / panel_size_);
    information += precisions[b] * explained;
    score += precisions[b] * (part(chain.effects.values).dot(part(marginal_)) - explained);
  }
  if (prior.is_learnt && chain.sweeps > 0) {
    Random random = stream(count);
    draw_common_factor(prior, score, information, 1, chain, random);
    draw_mixture(prior, chain.effects, 1, chain.mixture, random);
  }
  const Vector relative = relative_variances(prior, chain.mixture);
  const Index cost = 512 * marginal_.size() / std::max<Index>(count, 1);
  runtime_.for_pieces(count, 1, cost, [&](Index b, Index /*end*/) {
    const LinkedBlock& block = blocks_[b];
    const auto marginal = marginal_.segment(block.first, block.size());
    auto predicted = chain.genetic.segment(block.first, block.size());
    Vector duals = marginal - predicted;
    Random random = stream(b);
    BlockDraws(prior, chain.mixture, relative, precisions[b], chain.effects, sums, random)
        .visit(block, 1, duals);
    predicted = marginal - duals;
  });
  ++chain.sweeps;
}

Matrix SummarySampler::multiply(const Matrix& effects) const {
  const Eigen::MatrixXf rounded = effects.cast<float>();
  Eigen::MatrixXf products(effects.rows(), effects.cols());
  for (const LinkedBlock& block : blocks_) {
    for (Index v = 0; v < effects.cols(); ++v) {
      products.col(v).segment(block.first, block.size()).noalias() =
          block.gram * rounded.col(v).segment(block.first, block.size());
    }
  }
  return products.cast<double>();
}

}  // namespace updasc
