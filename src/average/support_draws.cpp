#include "average/support_draws.h"

namespace updasc {

SupportDraws::SupportDraws(const Prior& prior, const Trait& trait, Chain& chain)
    : prior_(prior), trait_(trait), chain_(chain), support_(chain.effects.support()) {
  const Vector& weights = trait.observed_weights();
  for (Index i = 0; i < weights.size(); ++i) {
    if (weights[i] > 0) rows_.push_back(i);
  }
  roots_ = (trait.precision(1) * weights(rows_)).cwiseSqrt();
}

bool SupportDraws::is_due() const {
  constexpr Index kMostEntries = Index{1} << 25;
  // An entry costs about as much as this many in a sweep, where a draw counts as 1,000.
  constexpr Index kCost = 32;
  const Index entries = length(rows_) * length(support_);
  const Index period =
      1 + kCost * entries / (chain_.effects.values.size() * (length(rows_) + 1000));
  return length(support_) >= length(rows_) && entries <= kMostEntries &&
         chain_.sweeps % period == 0;
}

void SupportDraws::set_columns(Index first, const Matrix& columns) {
  columns_.resize(length(rows_), length(support_));
  norms_.resize(length(support_));
  for (Index c = 0; c < columns.cols(); ++c) {
    auto own = columns_.col(first + c);
    for (Index i = 0; i < own.size(); ++i) {
      own[i] = static_cast<float>(roots_[i] * columns(rows_[i], c));
    }
    norms_[first + c] = own.squaredNorm();
  }
}

Vector SupportDraws::draw(Random& random) {
  constexpr int kRounds = 12;
  const Vector before = chain_.effects.values(support_);
  const Vector residual = trait_.residual(trait_.extra() * chain_.extra + chain_.genetic);
  state_ = {before, roots_.cwiseProduct(residual(rows_)).cast<float>(), chain_.mixture,
            chain_.noise};
  response_ = state_.residual + columns_ * before.cast<float>();
  relative_ = relative_variances(prior_, chain_.mixture, support_);
  variances_.resize(length(support_));
  for (int round = 0; round < kRounds; ++round) {
    draw_effects(random);
    draw_variances(random);
    draw_heritability(random);
  }
  chain_.effects.values(support_) = state_.effects.matrix();
  chain_.mixture = state_.mixture;
  chain_.noise = state_.noise;
  return state_.effects.matrix() - before;
}

// As BlockDraws::draw(), without the chance of zero.
void SupportDraws::draw_effects(Random& random) {
  const BySize variances = state_.mixture.scale * prior_.ratios;
  for (Index j = 0; j < length(support_); ++j) {
    const double information = norms_[j] / state_.noise;
    const double score =
        columns_.col(j).dot(state_.residual) / state_.noise + information * state_.effects[j];
    const BySize left = (1 + information * relative_[j] * variances).inverse();
    const BySize spreads = relative_[j] * variances * left;
    const BySize odds = state_.mixture.shares * left.sqrt() *
                        (score * score / 2 * (spreads - spreads[kSizes - 1])).exp();
    const std::uint8_t size = random.choice(odds);
    chain_.effects.sizes[support_[j]] = size;
    variances_[j] = relative_[j] * prior_.ratios[size];
    const double value = spreads[size] * score + std::sqrt(spreads[size]) * random.normal();
    state_.residual -= static_cast<float>(value - state_.effects[j]) * columns_.col(j);
    state_.effects[j] = value;
  }
}

void SupportDraws::draw_variances(Random& random) {
  BySize counts = BySize::Zero();
  for (const Index j : support_) counts[chain_.effects.sizes[j]] += 1;
  draw_sizes_of_mixture(prior_, counts, (state_.effects.square() / variances_).sum(), trait_.unit(),
                        state_.mixture, random);
  state_.noise =
      trait_.draw_noise(state_.residual.cast<double>().squaredNorm(), state_.noise, random);
}

void SupportDraws::draw_heritability(Random& random) {
  constexpr int kProposals = 2;
  constexpr double kLongestStep = 2;
  // The data pin an effect whose variance is this many times that of all, over the rows.
  constexpr double kStrong = 4;
  const auto rows = static_cast<double>(rows_.size());
  const double most = kStrong * variances_.sum() / rows;
  Indices weak;
  Eigen::VectorXf genetic = response_ - state_.residual;
  for (Index j = 0; j < length(support_); ++j) {
    if (variances_[j] <= most && norms_[j] > 0) {
      weak.push_back(j);
    } else {
      genetic -= static_cast<float>(state_.effects[j]) * columns_.col(j);
    }
  }
  if (weak.empty()) return;
  // Given which m equal effects are not zero, n rows fix h to sqrt(2 m) / n at worst.
  const Eigen::ArrayXd own = variances_(weak);
  const double reach = std::min(12 * own.sum() / own.matrix().norm() / rows, kLongestStep);
  double step = reach * std::exp(-1.5 * random.uniform());
  if (random.uniform() < 0.5) step = -step;
  // The direction is kept until a refusal, which goes further than a random walk.
  for (int proposal = 0; proposal < kProposals; ++proposal) {
    State next = state_;
    Eigen::VectorXf moved = genetic;
    const double log_jacobian = follow_flow(next, weak, moved, step);
    if (random.accepts(log_posterior(next) - log_posterior(state_) + log_jacobian) &&
        next.noise >= kLeastNoise) {
      state_ = std::move(next);
      genetic = std::move(moved);
    } else {
      step = -step;
    }
  }
}

// A density of the effects, and of the logarithms of the scale and the noise.
double SupportDraws::log_posterior(const State& state) const {
  const double scale = state.mixture.scale;
  const double deviance = roots_.squaredNorm() * std::log(state.noise) +
                          state.residual.cast<double>().squaredNorm() / state.noise +
                          static_cast<double>(support_.size()) * std::log(scale) +
                          (state.effects.square() / variances_).sum() / scale;
  return log_variance_prior(total_variance(prior_, state.mixture)) +
         log_variance_prior(state.noise) - deviance / 2;
}

// The effects are scaled, take up a share of the residual, and are scaled again. For unrelated rows
// these factors give the flow's end exactly.
double SupportDraws::follow_flow(State& state, const Indices& weak, Eigen::VectorXf& genetic,
                                 double step) const {
  const double total = variances_(weak).sum();
  const double from = std::atan(std::sqrt(state.mixture.scale * total / state.noise));
  const double to = std::atan(std::tan(from) * std::exp(step / 2));
  const double middle = std::sin((from + to) / 2) / std::cos((to - from) / 2);
  const double growth = std::sin(to) / std::sin(from);
  const double left = std::cos(to) / std::cos(from);
  const double decay = roots_.squaredNorm() * std::log(left);
  const auto rescale = [&](double factor) {
    state.residual -= static_cast<float>(factor - 1) * genetic;
    genetic *= static_cast<float>(factor);
    for (const Index j : weak) state.effects[j] *= factor;
  };

  rescale(middle / std::sin(from));
  genetic += state.residual;
  for (Index visited = 0; visited < length(weak); ++visited) {
    const Index j = weak[step > 0 ? visited : length(weak) - 1 - visited];
    const double share = -std::expm1(decay * variances_[j] / total);
    const double change = share * columns_.col(j).dot(state.residual) / norms_[j];
    state.effects[j] += change;
    state.residual -= static_cast<float>(change) * columns_.col(j);
  }
  genetic -= state.residual;
  rescale(std::sin(to) / middle);
  state.mixture.scale *= growth * growth;
  state.noise *= left * left;
  return static_cast<double>(weak.size()) * std::log(growth) + decay;
}

}  // namespace updasc
