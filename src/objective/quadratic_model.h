#pragma once

#include "objective/problem.h"

namespace updasc {

// A column of the working set. Its position there is its slot.
struct Coordinate {
  Index column = 0;
  double factor = 0;
  double mean_square = 0;
  double norm = 0;          // the square root of that
  double cancellation = 1;  // as in Design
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
  // Whoever changes a coefficient through these keeps the dual true.
  double& beta(Index slot) { return beta_[slot]; }
  double beta(Index slot) const { return beta_[slot]; }
  Vector& betas() { return beta_; }
  const Vector& betas() const { return beta_; }
  double dual(Index slot) const { return dual_[slot]; }
  Vector& duals() { return dual_; }
  const Vector& duals() const { return dual_; }

  Indices slots() const;
  Indices columns() const;
  // The slots of the nonzero coefficients.
  Indices support() const;
  // Psi times a vector with an entry for each slot, and the linear predictor Psi x.
  Vector times(const Vector& values) const;
  Vector predictor() const { return times(betas()); }

  // Adds columns, with coefficient 0.
  void append(const Indices& columns);
  // Drops all slots but `kept`, which are in order and include the support.
  void keep(const Indices& kept);
  // Sets all coefficients, and the dual to match.
  void set_betas(const Vector& betas);

  // A bound on G along the group of `width` slots from `first` on. For one, it is the diagonal.
  virtual double curvature(Index first, Index width = 1) const = 0;
  virtual double thresh() const { return problem_.thresh; }

  // The loss at the present coefficients.
  virtual double loss() const { return problem_.family.evaluate(predictor()).loss; }

  // For a loss that is not quadratic. G becomes the Hessian at `at`.
  virtual void expand_at(const Evaluation& /*at*/) {}
  // Whether that costs no more than a gradient.
  virtual bool expands_freely() const { return false; }
  // G must be true on `slots` from now on, and the model's gradient becomes the loss's own: that of
  // the residual `at` some point, whose products with the columns are `dual`.
  virtual void recenter(const Indices& /*slots*/, const Evaluation& /*at*/,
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
  Vector beta_;
  Vector dual_;
};

}  // namespace updasc
