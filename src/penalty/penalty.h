#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <string>
#include <vector>

namespace updasc {

// One coordinate of the previous iterate: x, d and S(x + d). A penalty gets it mirrored, so that
// the last is positive.
struct Iterate {
  double primal;
  double dual;
  double thresholded;
};

// rho(t; lambda) for t >= 0: zero at zero, nondecreasing and concave.
class Penalty {
 public:
  virtual ~Penalty() = default;

  virtual double value(double t, double lambda) const = 0;
  // The derivative from the right; infinite at zero for a penalty that jumps away from it.
  virtual double slope(double t, double lambda) const = 0;
  virtual double curvature(double /*t*/, double /*lambda*/) const { return 0; }
  // The minimizer of a (t - v)^2 / 2 + rho(t); the smaller one if there are two.
  virtual double threshold(double v, double lambda, double a) const = 0;
  // The largest gradient a * v that is thresholded to zero. At a = 1 this is T* of Lemma 3.2.
  virtual double entry(double lambda, double a) const = 0;
  virtual bool is_convex() const { return false; }
  // The inverse of T*.
  virtual double lambda_at(double entry) const { return entry; }
  // What the smallest eigenvalue on the support must exceed in Theorem 3.1.
  virtual double concavity(double /*a*/) const { return 0; }
  // The approximate dual variable of the paper's Table 2.
  virtual double printed_dual(const Iterate& last, double lambda) const {
    return slope(last.thresholded, lambda);
  }

 protected:
  double better(double small, double large, double v, double lambda, double a) const {
    const double saved = a * (large - small) * (v - (large + small) / 2);
    return saved > value(large, lambda) - value(small, lambda) ? large : small;
  }
};

struct PenaltyKind {
  const char* name;
  const char* label;
  // tau lies strictly between the bounds. All three are NaN for a penalty without it.
  double tau_default;
  double tau_above;
  double tau_below;
  std::unique_ptr<Penalty> (*make)(double tau);
};

const std::vector<PenaltyKind>& penalty_kinds();
std::unique_ptr<Penalty> make_penalty(const std::string& name, double tau);

}  // namespace updasc
