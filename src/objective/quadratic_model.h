#pragma once

#include "objective/problem.h"

namespace updasc {

// A column of the working set. Its position there is its slot.
struct Coordinate {
  Index column = 0;
  double factor = 0;
  double mean_square = 0;
  double norm = 0;  // the square root of that
  double beta = 0;
};

// The loss on the working set as a quadratic in beta, with Hessian G. Its negative gradient is the
// paper's dual variable, d = Psi'(y - Psi x) for least squares. Each kind of model owns G, in
// whatever form suits its loss.
class QuadraticModel {
 public:
  explicit QuadraticModel(const Problem& problem) : problem_(problem) {}
  virtual ~QuadraticModel() = default;
  QuadraticModel(const QuadraticModel&) = delete;
  QuadraticModel& operator=(const QuadraticModel&) = delete;

  const Problem& problem() const { return problem_; }
  const Runtime& runtime() const { return problem_.x.runtime(); }
  Index size() const { return length(coordinates_); }
  Coordinate& operator[](Index slot) { return coordinates_[slot]; }
  const Coordinate& operator[](Index slot) const { return coordinates_[slot]; }
  double dual(Index slot) const { return dual_[slot]; }
  Vector& duals() { return dual_; }
  const Vector& duals() const { return dual_; }
  // Of `width` coefficients.
  double norm(Index first, Index width) const {
    if (width == 1) return std::abs(coordinates_[first].beta);
    double squares = 0;
    for (Index s = first; s < first + width; ++s) squares += std::pow(coordinates_[s].beta, 2);
    return std::sqrt(squares);
  }
  Indices slots() const;
  Indices columns() const;
  // The slots of the nonzero coefficients.
  Indices support() const;
  Vector betas() const;
  // Psi times a vector with an entry for each slot, and the linear predictor Psi x.
  Vector times(const Vector& values) const;
  Vector predictor() const { return times(betas()); }

  // Adds columns, with coefficient 0.
  void append(const Indices& columns);
  // Drops all slots but `kept`, which are in order and include the support.
  void keep(const Indices& kept);
  // Sets all coefficients, and the dual to match.
  void set_betas(const Vector& betas);

  virtual double diagonal(Index slot) const = 0;
  // The loss at the present coefficients.
  virtual double loss() const { return problem_.family.evaluate(predictor()).loss; }

  // For a loss that is not quadratic. G becomes the Hessian at `at`.
  virtual void expand_at(const Evaluation& /*at*/) {}
  // G must be true on `slots` from now on, and the model's gradient becomes the loss's own: that of
  // `residual`, whose products with the columns are `dual`.
  virtual void recenter(const Indices& /*slots*/, const Vector& /*residual*/,
                        const Vector& /*dual*/) {}
  // G is multiplied by `multiplier`, for a shorter step.
  virtual void damp(double /*multiplier*/) {}
  // The point at which G is the Hessian.
  virtual const Evaluation& expansion_point() const = 0;

  // Says how many more lambdas will be checked against all columns.
  virtual void expect(Index /*lambdas*/) {}
  // A column for each point with the duals of all columns, if the model knows them without a scan.
  // Otherwise it is empty.
  virtual Matrix all_duals(const std::vector<Point>& /*points*/) const { return {}; }

 private:
  // Gives the slots from `first` on their rows of G, and sets the dual.
  virtual void add_rows(Index first) = 0;
  virtual void keep_rows(const Indices& kept) = 0;
  virtual void refresh_dual() = 0;

  const Problem& problem_;
  std::vector<Coordinate> coordinates_;
  Vector dual_;
};

}  // namespace updasc
