#include "screen/knots.h"

namespace updasc {
namespace {

// By least squares, with the residuals' own numbers for `first` and `second`.
Interpolation interpolate(const Matrix& gram, Index first, Index second, Index target) {
  const double aa = gram(first, first);
  const double ab = gram(second, first);
  const double bb = gram(second, second);
  const double at = gram(target, first);
  const double bt = gram(second, target);
  // Any shares give a true bound, so rounding among nearly parallel residuals does no harm.
  const auto positive = [](double share) {
    return std::isfinite(share) ? std::max(share, 0.0) : 0;
  };
  const double a = std::min(positive((at * bb - bt * ab) / (aa * bb - ab * ab)), positive(at / aa));
  const double b = positive((bt - a * ab) / bb);
  const double squares = gram(target, target) + a * a * aa + b * b * bb;
  const double missed = squares + 2 * (a * b * ab - a * at - b * bt);
  // The second term covers the rounding of the first.
  return {first, second, a, b, std::sqrt(std::max(missed, 0.0) + 1e-8 * squares)};
}

// The lower triangle.
Matrix residual_gram(const Matrix& residuals, const Vector& inverse_weights,
                     const Kernels& kernels) {
  Matrix gram(residuals.cols(), residuals.cols());
  Vector weighted(residuals.rows());
  for (Index a = 0; a < residuals.cols(); ++a) {
    weighted = residuals.col(a).cwiseProduct(inverse_weights);
    for (Index b = a; b < residuals.cols(); ++b) {
      gram(b, a) = kernels.dot(weighted.data(), residuals.col(b).data(), weighted.size());
    }
  }
  return gram;
}

}  // namespace

Knots choose_knots(const Matrix& residuals, const Vector& inverse_weights, const Vector& allowances,
                   const Kernels& kernels) {
  const Index count = residuals.cols();
  const bool any_room = count > 2 && allowances.segment(1, count - 2).maxCoeff() > 0;
  const Matrix gram = any_room ? residual_gram(residuals, inverse_weights, kernels) : Matrix();
  const auto spans = [&](Index from, Index to) {
    for (Index i = from + 1; i < to; ++i) {
      if (!(any_room && interpolate(gram, from, to, i).missed < allowances[i])) return false;
    }
    return true;
  };

  Knots knots{{0}, {Interpolation{}}};
  for (Index from = 0; from + 1 < count; from = knots.residuals.back()) {
    Index to = count - 1;
    while (!spans(from, to)) --to;
    const Index next = length(knots.residuals);
    for (Index i = from + 1; i < to; ++i) {
      Interpolation between = interpolate(gram, from, to, i);
      between.first = next - 1;
      between.second = next;
      knots.interpolations.push_back(between);
    }
    knots.residuals.push_back(to);
    knots.interpolations.push_back({next, next});
  }
  return knots;
}

}  // namespace updasc
