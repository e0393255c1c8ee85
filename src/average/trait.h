#pragma once

#include "average/mixture.h"

namespace updasc {

// A response without noise must not drive the precision to infinity.
constexpr double kLeastNoise = 1e-10;

// A response with its unpenalized columns. Its log likelihood is `size` times the weighted sum of
// those of its observed rows.
//
// The sampler sees every trait as least squares with the design's weights, so that all traits and
// chains share the Gram matrices. Where the true curvature is lower, as in a row that is missing or
// in logistic regression, the working residual has noise that makes up for it.
class Trait {
 public:
  struct Data {
    bool is_binary = false;
    Vector y;  // NaN where it is missing; if not binary, with a noise of about 1 at most
    Vector offset;
    Matrix extra;  // orthonormal over the observed rows, and zero in the others
    double size = 0;
  };

  // `weights` must outlive it.
  Trait(Data data, const Vector& weights);

  bool is_binary() const { return data_.is_binary; }
  const Matrix& extra() const { return data_.extra; }
  // The weights, with zero where y is missing.
  const Vector& observed_weights() const { return observed_; }
  // Of a linear trait, in its observed rows. `link` is without the offset.
  Vector residual(const Vector& link) const { return data_.y - data_.offset - link; }
  // The variance of a typical noise.
  double unit() const;
  double precision(double noise) const;
  // Times the weights. `link` is without the offset.
  Vector working_residual(const Vector& link, double noise, Random& random) const;
  // A step of the extra columns' coefficients, whose prior is flat.
  Vector draw_extra_step(const Vector& residual, double noise, Random& random) const;
  double draw_noise(const Vector& link, double noise, Random& random) const;
  // Of a linear trait, from the weighted sum of its residuals' `squares`.
  double draw_noise(double squares, double noise, Random& random) const;
  // Over the observed rows, of what the extra columns leave of `values`.
  double variance_beyond_extra(const Vector& values) const;

 private:
  Data data_;
  const Vector& weights_;
  Vector observed_;
  double observed_share_;
};

}  // namespace updasc
