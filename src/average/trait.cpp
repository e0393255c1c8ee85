#include "average/trait.h"

namespace updasc {

namespace {

// A little above the largest curvature of the logistic loss, to keep the noise from being lopsided.
constexpr double kLogisticBound = 0.27;
// Of the standard logistic distribution.
constexpr double kLogisticVariance = 3.289868133696453;

// Of the distribution on two points that has mean 0 and these cumulants.
double draw_skewed(double variance, double third, Random& random) {
  const double middle = third / (2 * variance);
  const double reach = std::sqrt(middle * middle + variance);
  return middle + (2 * reach * random.uniform() < reach - middle ? reach : -reach);
}

}  // namespace

Trait::Trait(Data data, const Vector& weights)
    : data_(std::move(data)), weights_(weights), observed_(weights) {
  for (Index i = 0; i < weights.size(); ++i) {
    if (!std::isnan(data_.y[i])) continue;
    observed_[i] = 0;
    data_.y[i] = 0;
  }
  observed_share_ = observed_.sum();
}

double Trait::unit() const { return is_binary() ? kLogisticVariance : 1; }

double Trait::precision(double noise) const {
  return data_.size * (is_binary() ? kLogisticBound : 1 / noise);
}

// Let a row's likelihood exp(l(eta)) be a mixture of normal ones, N(z; eta, 1 / W). Given eta, the
// latent W (z - eta) then has the cumulants l', W + l'', l''' and so on. A missing row has l = 0,
// and its draw is exact. A logistic row gets the first three. Only sums over rows are used, in
// which the others fade with the number of rows.
Vector Trait::working_residual(const Vector& link, double noise, Random& random) const {
  Vector residual(link.size());
  const double whole = precision(noise);
  for (Index i = 0; i < link.size(); ++i) {
    const double eta = link[i] + data_.offset[i];
    if (observed_[i] == 0) {
      residual[i] = weights_[i] == 0 ? 0 : std::sqrt(weights_[i] / whole) * random.normal();
    } else if (is_binary()) {
      const double mean = 1 / (1 + std::exp(-eta));
      const double count = data_.size * weights_[i];
      const double curvature = count * mean * (1 - mean);
      const double latent =
          draw_skewed(count * kLogisticBound - curvature, curvature * (2 * mean - 1), random);
      residual[i] = (count * (data_.y[i] - mean) + latent) / whole;
    } else {
      residual[i] = weights_[i] * (data_.y[i] - eta);
    }
  }
  return residual;
}

Vector Trait::draw_extra_step(const Vector& residual, double noise, Random& random) const {
  Vector step = extra().transpose() * residual / observed_share_;
  const double deviation = 1 / std::sqrt(observed_share_ * precision(noise));
  for (Index c = 0; c < extra().cols(); ++c) step[c] += deviation * random.normal();
  return step;
}

double Trait::draw_noise(const Vector& link, double noise, Random& random) const {
  if (is_binary()) return noise;
  return draw_noise(data_.size * observed_.dot(residual(link).cwiseAbs2()), noise, random);
}

double Trait::draw_noise(double squares, double noise, Random& random) const {
  const double proposal =
      std::max(squares / (2 * random.gamma(data_.size * observed_share_ / 2)), kLeastNoise);
  return random.accepts(log_variance_prior(proposal) - log_variance_prior(noise)) ? proposal
                                                                                  : noise;
}

double Trait::variance_beyond_extra(const Vector& values) const {
  const Vector weighted = observed_.cwiseProduct(values) / observed_share_;
  return std::max(weighted.dot(values) - (extra().transpose() * weighted).squaredNorm(), 0.0);
}

}  // namespace updasc
