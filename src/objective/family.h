#pragma once

#include <memory>
#include <string>
#include <utility>

#include "kernels/algebra.h"

namespace updasc {

struct Response {
  Vector y;        // for the Cox model, 1 marks an event
  Vector time;     // Cox model only
  Vector weights;  // positive, with sum 1
  Vector offset;
};

// The loss at one linear predictor.
struct Evaluation {
  double loss = 0;   // half the weighted mean deviance
  Vector residual;   // minus the gradient in the linear predictor
  Vector curvature;  // the diagonal part of the Hessian
  Vector risk;       // Cox model only
};

// Kahan's summation. Where many rows have the same loss, as on sparse columns, plain addition errs
// in one direction, by more than a line search can tell from a real rise.
class CompensatedSum {
 public:
  void add(double term) {
    const double corrected = term - lost_;
    const double next = sum_ + corrected;
    lost_ = (next - sum_) - corrected;
    sum_ = next;
  }
  double value() const { return sum_; }

 private:
  double sum_ = 0;
  double lost_ = 0;
};

class Family {
 public:
  explicit Family(Response response) : response_(std::move(response)) {}
  virtual ~Family() = default;

  virtual bool is_quadratic() const { return false; }
  virtual bool has_diagonal_hessian() const { return true; }
  // `eta` leaves out the offset.
  virtual Evaluation evaluate(const Vector& eta) const = 0;
  // Multiplies each column of `vectors` by the Hessian.
  virtual void apply_hessian(const Evaluation& at, Eigen::Ref<Matrix> vectors) const {
    vectors.array().colwise() *= at.curvature.array();
  }
  // The size of the numbers that cancel in a residual, which sets its rounding error.
  virtual double magnitude() const {
    return std::sqrt(response_.weights.dot(response_.y.cwiseAbs2())) *
           (1 + response_.offset.cwiseAbs().maxCoeff());
  }

  const Response& response() const { return response_; }

 private:
  Response response_;
};

std::unique_ptr<Family> make_family(const std::string& name, Response response);

}  // namespace updasc
