// Random inputs for the checks of the core, and the comparison of their results.
#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <random>
#include <string>

#include "kernels/kernels.h"

namespace updasc {

using Numbers = std::vector<double>;
// What each check computed, by its name.
using Results = std::map<std::string, Numbers>;

class Samples {
 public:
  Numbers normal(Index count) {
    Numbers values(count);
    for (double& value : values) value = std::normal_distribution<double>()(generator_);
    return values;
  }

  template <typename Value>
  std::vector<Value> integers(Index count, int lowest, int highest) {
    std::vector<Value> values(count);
    for (Value& value : values) {
      value = static_cast<Value>(std::uniform_int_distribution<int>(lowest, highest)(generator_));
    }
    return values;
  }

 private:
  std::mt19937_64 generator_{1};
};

inline bool agree(const Numbers& one, const Numbers& other, double tolerance) {
  return !one.empty() &&
         std::equal(one.begin(), one.end(), other.begin(), other.end(), [&](double a, double b) {
           return std::abs(a - b) <= tolerance * (1 + std::abs(a));
         });
}

// Every loop on inputs of many lengths, with limbs that reach `limb_max`.
Results kernel_results(const Kernels& kernels, int limb_max);
// Paths for several kinds of matrix, families and penalties.
Results path_results(const Kernels& kernels, int threads);

}  // namespace updasc
