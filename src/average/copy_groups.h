// Columns that are the same once standardized, up to their sign. The data cannot tell which of them
// has an effect, and draws of one effect at a time would leave it with the first.
#pragma once

#include "average/mixture.h"

namespace updasc {

class CopyGroups {
 public:
  CopyGroups() = default;
  // A column of `prints` has a standardized column's products with two vectors of random numbers,
  // which are of the order of 1.
  explicit CopyGroups(const Matrix& prints);

  // Draws anew how pairs of copies share the sum of their effects. The fit stays the same.
  void share(const Prior& prior, const Mixture& mixture, const Vector& relative, Effects& effects,
             Random& random) const;

 private:
  struct Copy {
    Index position;
    double sign;
  };

  std::vector<std::vector<Copy>> groups_;
};

}  // namespace updasc
