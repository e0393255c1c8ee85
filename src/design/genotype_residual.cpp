#include "design/genotype.h"

namespace updasc {

// In single precision.
class GenotypeDesign::RoughResidual final : public RunningResidual {
 public:
  RoughResidual(const GenotypeDesign& design, const MatrixView& residuals,
                const MatrixView& weights)
      : design_(design),
        kernels_(*design.runtime().kernels),
        start_(residuals.cast<float>()),
        weights_(weights.cast<float>()),
        change_(Eigen::MatrixXf::Zero(residuals.rows(), residuals.cols())),
        now_(start_),
        moves_(residuals.cols()) {}

  Matrix advance(const Indices& moved, const MatrixView& steps, const RowVector& constants,
                 const Indices& next) override {
    const Index width = now_.cols();
    for (Index v = 0; v < width; ++v) moves_[v].take(moved, steps.col(v));
    const auto move_all = [&](Rows rows) {
      RowVector sums(width);
      for (Index v = 0; v < width; ++v) sums[v] = move(v, rows, constants[v]);
      return sums;
    };
    const auto dot = [&](const Index* columns, Index count, Rows rows, double* out) {
      for (Index at = 0; at < count; at += kPanel) {
        kernels_.float_dot(design_.value_panel(columns + at, count - at, rows),
                           {&now_(rows.first, 0), now_.rows(), width}, out + at);
      }
    };
    return design_.advance_by_stretches(2 * kStretch, width, length(moved), next, move_all, dot);
  }

  Matrix take_change() override { return change_.cast<double>(); }

 private:
  // Responses seldom move the same columns, so each has its own.
  struct Moves {
    Indices columns;
    std::vector<double> steps;  // padded to whole panels

    void take(const Indices& moved, const Eigen::Ref<const Vector>& all) {
      columns.clear();
      steps.clear();
      for (Index c = 0; c < length(moved); ++c) {
        if (all[c] == 0) continue;
        columns.push_back(moved[c]);
        steps.push_back(all[c]);
      }
      steps.resize(round_up(length(columns), kPanel));
    }
  };

  // Returns the sum of the new residuals.
  double move(Index v, Rows rows, double constant) {
    const auto own = [&](Eigen::MatrixXf& all) {
      return all.col(v).segment(rows.first, rows.count).array();
    };
    const auto& [columns, steps] = moves_[v];
    for (Index c = 0; c < length(columns); c += kPanel) {
      kernels_.float_combine(design_.value_panel(&columns[c], length(columns) - c, rows), &steps[c],
                             {&change_(rows.first, v), 0, 1});
    }
    if (constant != 0) own(change_) += static_cast<float>(constant);
    own(now_) = own(start_) - own(weights_) * own(change_);
    return own(now_).sum();
  }

  const GenotypeDesign& design_;
  const Kernels& kernels_;
  Eigen::MatrixXf start_;
  Eigen::MatrixXf weights_;
  Eigen::MatrixXf change_;
  Eigen::MatrixXf now_;
  std::vector<Moves> moves_;
};

std::unique_ptr<RunningResidual> GenotypeDesign::rough_residual(const MatrixView& residuals,
                                                                const MatrixView& weights) const {
  return std::make_unique<RoughResidual>(*this, residuals, weights);
}

}  // namespace updasc
