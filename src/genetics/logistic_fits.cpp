#include "genetics/logistic_fits.h"

namespace updasc {

namespace {

// Newton's method from the null model, with room that serves one variant after another.
class VariantFit {
 public:
  VariantFit(const NullLogistic& null, const Kernels& kernels)
      : null_(null),
        kernels_(kernels),
        rows_(null.y.size()),
        last_(null.covariates.cols()),
        columns_(rows_, last_ + 1),
        hessian_(Matrix::Zero(last_ + 1, last_ + 1)),
        gradient_(last_ + 1),
        residual_(rows_),
        curvature_(rows_),
        curved_(rows_) {
    columns_.leftCols(last_) = null.covariates;
  }

  std::array<double, 2> fit(const Eigen::Ref<const Vector>& variant) {
    constexpr int kMostSteps = 25;
    constexpr double kTolerance = 1e-5;  // of a move of the linear predictor
    constexpr double kLongestMove = 5;
    constexpr double kNone = std::numeric_limits<double>::quiet_NaN();
    columns_.col(last_) = variant.array().isNaN().select(0, variant);
    weights_ = variant.array().isNaN().select(0, null_.weights);
    change_.setZero(rows_);
    const double reach = columns_.col(last_).cwiseAbs().maxCoeff();
    double estimate = 0;
    double loss = evaluate();
    for (int iteration = 0; iteration < kMostSteps; ++iteration) {
      const double information = factorize();
      if (!(information > 1e-9 * hessian_(last_, last_))) break;
      step_ = factor_.solve(gradient_);
      // Under separation the gain vanishes but the step does not.
      if (std::abs(step_[last_]) * reach < kTolerance && step_.dot(gradient_) < 1e-9 * loss) {
        return {estimate + step_[last_], information};
      }
      move_.noalias() = columns_ * step_;
      const double before = loss;
      double share = std::min(1.0, kLongestMove / move_.cwiseAbs().maxCoeff());
      change_ += share * move_;
      loss = evaluate();
      while (loss > before * (1 + 1e-12) && share > 1e-6) {
        share /= 2;
        change_ -= share * move_;
        loss = evaluate();
      }
      estimate += share * step_[last_];
    }
    return {kNone, kNone};
  }

 private:
  double evaluate() {
    return kernels_.logistic({change_.data(), null_.eta.data(), null_.y.data(), weights_.data(),
                              residual_.data(), curvature_.data()},
                             rows_);
  }

  // Finds the gradient and the Hessian's factor. Its last pivot is the variant's information.
  double factorize() {
    for (Index a = 0; a <= last_; ++a) {
      gradient_[a] = kernels_.dot(&columns_(0, a), residual_.data(), rows_);
      curved_ = curvature_.cwiseProduct(columns_.col(a));
      for (Index b = a; b <= last_; ++b) {
        hessian_(b, a) = kernels_.dot(&columns_(0, b), curved_.data(), rows_);
      }
    }
    // A covariate may vary in the gaps alone.
    hessian_.diagonal().head(last_).array() += 1e-13;
    factor_.compute(hessian_);
    const double pivot = factor_.matrixLLT()(last_, last_);
    return factor_.info() == Eigen::Success ? pivot * pivot : 0;
  }

  const NullLogistic& null_;
  const Kernels& kernels_;
  const Index rows_;
  const Index last_;
  Matrix columns_;
  Matrix hessian_;
  Eigen::LLT<Matrix> factor_;
  Vector gradient_;
  Vector step_;
  Vector weights_;
  Vector change_;
  Vector move_;
  Vector residual_;
  Vector curvature_;
  Vector curved_;
};

}  // namespace

Matrix logistic_fits(const NullLogistic& null, const MatrixView& variants, const Runtime& runtime) {
  Matrix fits(2, variants.cols());
  const Index cost = 20 * variants.rows() * (null.covariates.cols() + 1);
  runtime.for_pieces(variants.cols(), kPanel, cost, [&](Index begin, Index end) {
    VariantFit fitter(null, *runtime.kernels);
    for (Index j = begin; j < end; ++j) {
      const auto [estimate, information] = fitter.fit(variants.col(j));
      fits.col(j) << estimate, information;
    }
  });
  return fits;
}

}  // namespace updasc
