#pragma once

#include <limits>

#include "kernels/eigen.h"
#include "kernels/kernels.h"

namespace updasc {

using Vector = Eigen::VectorXd;
using RowVector = Eigen::RowVectorXd;
using Matrix = Eigen::MatrixXd;
using MatrixView = Eigen::Ref<const Matrix>;

constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
constexpr double kInfinity = std::numeric_limits<double>::infinity();

inline Vector gather(const Vector& values, const Indices& positions) {
  Vector found(length(positions));
  for (Index at = 0; at < found.size(); ++at) found[at] = values[positions[at]];
  return found;
}

// Of the `width` entries from `first` on.
inline double group_norm(const Vector& values, Index first, Index width) {
  if (width == 1) return std::abs(values[first]);
  double squares = 0;
  for (Index at = first; at < first + width; ++at) squares += values[at] * values[at];
  return std::sqrt(squares);
}

}  // namespace updasc
