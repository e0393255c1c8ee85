#include "average/sampler.h"

#include "average/support_draws.h"

namespace updasc {

namespace {

// A design whose columns come from elsewhere keeps them all, if they have at most so many entries.
constexpr Index kMostHeldEntries = Index{1} << 25;
// About how many numbers a product could touch in the time of one draw.
constexpr Index kDrawCost = 512;

// All but the single effects. Returns the working residual for the next pass.
Vector draw_the_rest(const Prior& prior, const Trait& trait, const Vector& weights, Chain& chain,
                     Random& random) {
  // Under the logistic bound these take short steps, but cost little beside a long pass.
  const Index repeats =
      trait.is_binary() ? std::clamp<Index>(chain.effects.values.size() / 1000, 1, 20) : 1;
  Vector fixed = trait.extra() * chain.extra;
  const auto residual = [&] {
    return trait.working_residual(fixed + chain.genetic, chain.noise, random);
  };
  const bool learns = prior.is_learnt && chain.sweeps > 0;
  for (Index repeat = 0; repeat < repeats; ++repeat) {
    chain.extra += trait.draw_extra_step(residual(), chain.noise, random);
    fixed = trait.extra() * chain.extra;
    if (!learns) continue;
    const double precision = trait.precision(chain.noise);
    draw_common_factor(prior, precision * chain.genetic.dot(residual()),
                       precision * weights.dot(chain.genetic.cwiseAbs2()), trait.unit(), chain,
                       random);
  }
  if (learns) {
    draw_mixture(prior, chain.effects, trait.unit(), chain.mixture, random);
    chain.noise = trait.draw_noise(fixed + chain.genetic, chain.noise, random);
  }
  return residual();
}

}  // namespace

// The proposal is the likelihood, and the prior is that of a deviation.
void draw_common_factor(const Prior& prior, double score, double information, double unit,
                        Chain& chain, Random& random) {
  if (information == 0 || chain.effects.values.isZero(0)) return;
  const double factor = 1 + score / information + random.normal() / std::sqrt(information);
  if (factor <= 0) return;
  const double total = total_variance(prior, chain.mixture) / unit;
  const double gain = log_variance_prior(factor * factor * total) - log_variance_prior(total);
  if (!random.accepts(gain - std::log(factor))) return;
  chain.effects.values *= factor;
  chain.genetic *= factor;
  chain.mixture.scale *= factor * factor;
}

void Tally::record(const Chain& chain, Index sweep, double explained, double noise) {
  genetic += chain.genetic;
  extra += chain.extra;
  trace.row(sweep).head(3) << explained, noise,
      static_cast<double>((chain.effects.values.array() != 0).count());
  trace.row(sweep).tail(chain.mixture.slopes.size()) = chain.mixture.slopes;
}

Sampler::Sampler(Design& x, Indices columns)
    : x_(x),
      columns_(std::move(columns)),
      inverse_deviations_(length(columns_)),
      holds_all_(!x.needs_holding() || x.rows() * length(columns_) <= kMostHeldEntries) {
  for (Index at = 0; at < length(columns_); ++at) {
    inverse_deviations_[at] = 1 / x.moments().deviation[columns_[at]];
  }
  if (holds_all_) x.hold(columns_);
  Random random(0, 0);
  Matrix probes(x.rows(), 2);
  for (double& value : probes.reshaped()) value = random.normal();
  probes = x.weights().cwiseSqrt().asDiagonal() * probes;
  Matrix prints(probes.cols(), length(columns_));
  for (Index first = 0; first < length(columns_); first += kBlock) {
    const Indices own = columns_of(first, std::min(kBlock, length(columns_) - first));
    hold(own, {});
    const auto scaling = inverse_deviations_.segment(first, length(own)).asDiagonal();
    blocks_.emplace_back(first, scaling * x.rough_gram(own) * scaling);
    prints.middleCols(first, length(own)) = x.cross(own, probes) * scaling;
  }
  copies_ = CopyGroups(prints);
}

void Sampler::hold(Indices columns, const Indices& others) {
  columns.insert(columns.end(), others.begin(), others.end());
  if (!holds_all_) x_.hold(columns);
}

std::vector<Tally> Sampler::run(const Prior& prior, const std::vector<Trait>& traits,
                                std::vector<Chain>& chains, Index sweeps, Index rounds) {
  const Vector zeros = Vector::Zero(length(columns_));
  std::vector<Tally> tallies;
  tallies.reserve(chains.size());
  for (const Chain& chain : chains) {
    tallies.push_back({{zeros, zeros, zeros},
                       Vector::Zero(x_.rows()),
                       Vector::Zero(chain.extra.size()),
                       Matrix(sweeps, 3 + chain.mixture.slopes.size())});
  }
  Matrix residuals(x_.rows(), length(chains));
  for (Index sweep = 0; sweep < sweeps; ++sweep) {
    std::vector<Random> streams;
    streams.reserve(chains.size());
    for (const Chain& chain : chains) streams.emplace_back(chain.seed, chain.sweeps);
    for (Index c = 0; c < length(chains); ++c) {
      draw_on_support(prior, traits[chains[c].trait], chains[c], streams[c]);
    }
    x_.runtime().for_pieces(length(chains), 1, 16 * x_.rows(), [&](Index c, Index /*end*/) {
      residuals.col(c) =
          draw_the_rest(prior, traits[chains[c].trait], x_.weights(), chains[c], streams[c]);
    });
    std::vector<Vector> relative(chains.size());
    std::vector<BlockDraws> draws;
    draws.reserve(chains.size());
    for (Index c = 0; c < length(chains); ++c) {
      Chain& chain = chains[c];
      relative[c] = relative_variances(prior, chain.mixture);
      copies_.share(prior, chain.mixture, relative[c], chain.effects, streams[c]);
      draws.emplace_back(prior, chain.mixture, relative[c],
                         traits[chain.trait].precision(chain.noise), chain.effects,
                         tallies[c].effects, streams[c]);
    }
    pass(residuals, rounds, draws, chains);
    for (Index c = 0; c < length(chains); ++c) {
      ++chains[c].sweeps;
      const Trait& trait = traits[chains[c].trait];
      tallies[c].record(chains[c], sweep, trait.variance_beyond_extra(chains[c].genetic),
                        trait.is_binary() ? trait.unit() : chains[c].noise);
    }
  }
  return tallies;
}

void Sampler::draw_on_support(const Prior& prior, const Trait& trait, Chain& chain,
                              Random& random) {
  if (!prior.is_learnt || trait.is_binary()) return;
  SupportDraws draws(prior, trait, chain);
  if (!draws.is_due()) return;
  Indices columns;
  for (const Index at : draws.support()) columns.push_back(columns_[at]);
  const Vector scaling = inverse_deviations_(draws.support());
  hold(columns, {});
  for (Index first = 0; first < length(columns); first += kBlock) {
    const Index count = std::min(kBlock, length(columns) - first);
    x_.runtime().poll();
    draws.set_columns(first, x_.expand({columns.begin() + first, columns.begin() + first + count}) *
                                 scaling.segment(first, count).asDiagonal());
  }
  chain.genetic += x_.combine(columns, scaling.cwiseProduct(draws.draw(random)));
}

void Sampler::pass(const Matrix& residuals, Index rounds, std::vector<BlockDraws>& draws,
                   std::vector<Chain>& chains) {
  const Index width = length(chains);
  const Matrix weights = x_.weights().replicate(1, width);
  const RowVector no_constants = RowVector::Zero(width);
  // Single precision errs by far less than a draw varies.
  const std::unique_ptr<RunningResidual> running = x_.rough_residual(residuals, weights);
  Indices moved;
  Matrix steps(kBlock, width);
  const auto advance = [&](const Indices& next) {
    x_.runtime().poll();
    hold(moved, next);
    return running->advance(moved, steps.topRows(length(moved)), no_constants, next);
  };
  for (const LinkedBlock& block : blocks_) {
    const Indices own = columns_of(block.first, block.size());
    Matrix products = advance(own);
    const auto scaling = inverse_deviations_.segment(block.first, block.size()).array();
    x_.runtime().for_pieces(width, 1, kDrawCost * rounds * block.size(), [&](Index c, Index) {
      const auto values = chains[c].effects.values.segment(block.first, block.size());
      auto duals = products.col(c).head(block.size());
      auto step = steps.col(c).head(block.size());
      duals.array() *= scaling;
      step = values;
      draws[c].visit(block, rounds, duals);
      step = (values - step).array() * scaling;
    });
    moved.clear();
    for (Index j = 0; j < block.size(); ++j) {
      steps.row(length(moved)) = steps.row(j);
      if (!steps.row(j).isZero(0)) moved.push_back(own[j]);
    }
  }
  advance({});
  const Matrix change = running->take_change();
  for (Index c = 0; c < width; ++c) chains[c].genetic += change.col(c);
}

Matrix Sampler::combine(const Matrix& effects) {
  const Matrix zeros = Matrix::Zero(x_.rows(), effects.cols());
  const Matrix scaled = inverse_deviations_.asDiagonal() * effects;
  const std::unique_ptr<RunningResidual> sums = x_.rough_residual(zeros, zeros);
  for (const LinkedBlock& block : blocks_) {
    const Indices own = columns_of(block.first, block.size());
    x_.runtime().poll();
    hold(own, {});
    sums->advance(own, scaled.middleRows(block.first, block.size()), zeros.row(0), {});
  }
  return sums->take_change();
}

}  // namespace updasc
