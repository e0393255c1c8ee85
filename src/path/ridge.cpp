// A ridge's solutions lie in the span of the rows, and along a path they stay close to a few dozen
// directions of it. So each lambda is solved exactly in the span of the directions found so far.
// One product with x checks the result, and while that fails the gradient joins the directions.
// For least squares this is conjugate gradients, with one Krylov space for all lambdas.
#include <deque>

#include "path/stepper.h"
#include "tuning.h"

namespace updasc {
namespace {

// Makes `vector` a unit vector orthogonal to `basis`, unless less than the share `least` is left.
bool orthonormalize(Vector& vector, const MatrixView& basis, double least) {
  const double norm = vector.norm();
  // The second pass takes out the rounding errors of the first.
  for (int pass = 0; pass < 2; ++pass) vector -= basis * (basis.transpose() * vector);
  if (!(vector.norm() > least * norm)) return false;
  vector.normalize();
  return true;
}

// The coefficients B t, for orthonormal directions B, and the loss there.
class Subspace {
 public:
  explicit Subspace(const QuadraticModel& model)
      : model_(model),
        family_(model.problem().family),
        directions_(model.size(), tuning::kMostRidgeDirections),
        images_(model.problem().x.rows(), tuning::kMostRidgeDirections),
        at_(family_.evaluate(Vector::Zero(images_.rows()))),
        expanded_at_(at_),
        factors_(model.size()) {
    for (Index s = 0; s < model.size(); ++s) factors_[s] = model[s].factor;
    if (add(model.betas())) move_to(directions().transpose() * model.betas());
  }

  Vector betas() const { return directions() * t_; }
  const Vector& factors() const { return factors_; }
  const Evaluation& evaluation() const { return at_; }

  // Returns false if it is in the span already.
  bool add(Vector direction) {
    if (size() == directions_.cols()) compress();
    if (!orthonormalize(direction, directions(), 1e-8)) return false;
    const Index last = size();
    directions_.col(last) = direction;
    images_.col(last) = model_.times(directions_.col(last));
    t_.conservativeResizeLike(Vector::Zero(last + 1));
    border(penalty_, directions().transpose() * factors_.cwiseProduct(directions_.col(last)));
    Vector curved = images_.col(last);
    family_.apply_hessian(expanded_at_, curved);
    border(hessian_, images().transpose() * curved);
    return true;
  }

  // Newton's method for loss + ridge * sum(factors * betas^2) / 2, until the gradient within the
  // span has a norm of `tolerance`. A Hessian serves for as long as it converges fast.
  void minimize(double ridge, double tolerance) {
    constexpr int kMostSteps = 50;
    constexpr int kMostHalvings = 30;
    const auto objective = [&] { return at_.loss + ridge * t_.dot(penalty_ * t_) / 2; };
    double last = kInfinity;
    bool is_fresh = family_.is_quadratic();
    for (int steps = 0; steps < kMostSteps; ++steps) {
      model_.runtime().poll();
      const Vector descent = images().transpose() * at_.residual - ridge * penalty_ * t_;
      if (descent.norm() <= tolerance) return;
      if (descent.norm() > tuning::kLeastContraction * std::exchange(last, descent.norm())) {
        // Only rounding errors are left.
        if (is_fresh && descent.norm() < 1e3 * tolerance) return;
        if (!family_.is_quadratic()) renew_hessian();
        is_fresh = true;
      }
      const Vector from = t_;
      const double highest = objective() + summation_error(images_.rows(), objective());
      Vector step = (hessian_ + ridge * penalty_).ldlt().solve(descent);
      for (int halvings = 0; halvings == 0 || !(objective() <= highest); ++halvings, step /= 2) {
        if (halvings == kMostHalvings) return move_to(from);
        move_to(from + step);
      }
    }
  }

  // The present coefficients stay in the span for the next few calls.
  void mark() {
    marked_.push_front(t_);
    if (length(marked_) > tuning::kKeptRidgeDirections) marked_.pop_back();
  }

 private:
  Index size() const { return t_.size(); }
  Eigen::Map<const Matrix> directions() const {
    return {directions_.data(), directions_.rows(), size()};
  }
  Eigen::Map<const Matrix> images() const { return {images_.data(), images_.rows(), size()}; }

  static void border(Matrix& symmetric, const Vector& last) {
    symmetric.conservativeResize(last.size(), last.size());
    symmetric.rightCols(1) = last;
    symmetric.bottomRows(1) = last.transpose();
  }

  void move_to(Vector t) {
    t_ = std::move(t);
    at_ = family_.evaluate(images() * t_);
  }

  void renew_hessian() {
    Matrix curved = images();
    family_.apply_hessian(expanded_at_ = at_, curved);
    hessian_.triangularView<Eigen::Lower>() = images().transpose() * curved;
    hessian_ = hessian_.selfadjointView<Eigen::Lower>().toDenseMatrix();
  }

  // Keeps the present coefficients, the marked ones, and the newest directions.
  void compress() {
    const Index newest = tuning::kKeptRidgeDirections;
    Matrix kept = Matrix::Zero(size(), 1 + length(marked_) + newest);
    kept.col(0) = t_;
    for (Index i = 0; i < length(marked_); ++i)
      kept.col(1 + i).head(marked_[i].size()) = marked_[i];
    kept.bottomRightCorner(newest, newest).setIdentity();
    Matrix turn(size(), 0);
    for (Index c = 0; c < kept.cols(); ++c) {
      Vector next = kept.col(c);
      if (!orthonormalize(next, turn, 1e-14)) continue;
      turn.conservativeResize(Eigen::NoChange, turn.cols() + 1);
      turn.rightCols(1) = next;
    }
    directions_.leftCols(turn.cols()) = directions() * turn;
    images_.leftCols(turn.cols()) = images() * turn;
    hessian_ = turn.transpose() * hessian_ * turn;
    penalty_ = turn.transpose() * penalty_ * turn;
    for (Vector& t : marked_) t = turn.topRows(t.size()).transpose() * t;
    t_ = turn.transpose() * t_;
  }

  const QuadraticModel& model_;
  const Family& family_;
  Matrix directions_;  // B
  Matrix images_;      // Psi B
  Vector t_;
  Evaluation at_;
  Evaluation expanded_at_;
  Vector factors_;
  Matrix hessian_;  // of the loss in t, at `expanded_at_`
  Matrix penalty_;  // B' diag(factors) B
  std::deque<Vector> marked_;
};

class Ridge final : public Stepper {
 public:
  Ridge(WorkingSet& set, const Grid& grid) : set_(set), grid_(grid), subspace_(set.model()) {}

  std::vector<Point> advance(Index next) override {
    if (!general_) {
      if (std::optional<Point> point = solve(grid_.lambda[next])) return {std::move(*point)};
      set_.model().set_betas(Vector(set_.model().betas()));
      general_ = large_stepper(set_, grid_);
    }
    return general_->advance(next);
  }

 private:
  // Nothing if it does not converge, or may have left the range in which the loss has a minimum.
  std::optional<Point> solve(double lambda) {
    const Problem& problem = set_.problem();
    QuadraticModel& model = set_.model();
    const double ridge = problem.level(lambda).ridge;
    if (ridge == 0) return std::nullopt;
    const Conditions conditions = set_.solver().conditions({lambda});
    double tolerance = kInfinity;
    for (Index s = 0; s < model.size(); s += conditions[s].width) {
      tolerance = std::min(tolerance, conditions[s].tolerance);
    }
    const Indices columns = model.columns();
    for (Index steps = 0; steps < tuning::kPatientIterations * tuning::kSweepsPerIteration;
         ++steps) {
      subspace_.minimize(ridge, tolerance);
      const Evaluation& at = subspace_.evaluation();
      if (set_.solver().is_saturated(at.loss, Scope::kAll)) break;
      model.betas() = subspace_.betas();
      model.duals() = problem.x.cross(columns, at.residual).transpose();
      Vector descent = model.duals() - ridge * subspace_.factors().cwiseProduct(model.betas());
      if (is_within_tolerance(descent, conditions)) {
        subspace_.mark();
        Point point = set_.solver().describe(
            lambda, conditions, Outcome::kConverged,
            round_up(steps, tuning::kSweepsPerIteration) / tuning::kSweepsPerIteration);
        point.objective += at.loss - std::exchange(point.loss, at.loss);
        return point;
      }
      const double curvature = problem.family.mean_curvature(at);
      for (Index s = 0; s < model.size(); ++s) {
        descent[s] /= curvature * model[s].mean_square + ridge * model[s].factor;
      }
      if (!subspace_.add(std::move(descent))) break;
    }
    return std::nullopt;
  }

  static bool is_within_tolerance(const Vector& descent, const Conditions& conditions) {
    for (Index s = 0; s < descent.size(); s += conditions[s].width) {
      if (!(group_norm(descent, s, conditions[s].width) <= conditions[s].tolerance)) return false;
    }
    return true;
  }

  WorkingSet& set_;
  const Grid& grid_;
  Subspace subspace_;
  std::unique_ptr<Stepper> general_;
};

}  // namespace

std::unique_ptr<Stepper> ridge_stepper(WorkingSet& set, const Grid& grid, const Point& start) {
  const Problem& problem = set.problem();
  const Index columns = set.usable_columns();
  const bool is_smooth =
      problem.alpha == 0 && problem.ridge == 0 && problem.penalties.lower.size() == 0;
  // Otherwise one Gram matrix costs less than the products.
  const bool is_wide =
      columns > std::clamp(problem.x.rows() / 2, tuning::kLargestHessian / 2, tuning::kFewColumns);
  const bool is_allowed =
      columns - set.unpenalized_columns() <= problem.max_size * problem.responses();
  if (!is_smooth || !is_wide || !is_allowed) return nullptr;
  set.restart(start, true);
  set.admit(problem.usable_columns());
  return std::make_unique<Ridge>(set, grid);
}

}  // namespace updasc
