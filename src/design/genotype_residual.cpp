#include "design/genotype.h"

namespace updasc {

// In single precision. As in ChunkedResidual, each stretch of rows takes its part of the move and
// of the products in one visit, and the parts are added in their order.
class GenotypeDesign::RoughResidual final : public RunningResidual {
 public:
  RoughResidual(const GenotypeDesign& design, const MatrixView& residuals,
                const MatrixView& weights)
      : RunningResidual(residuals, weights),
        design_(design),
        kernels_(*design.runtime().kernels),
        start_(residuals.cast<float>()),
        rough_weights_(weights.cast<float>()),
        rough_change_(Eigen::MatrixXf::Zero(residuals.rows(), residuals.cols())),
        now_(start_),
        moves_(residuals.cols()) {}

  Matrix advance(const Indices& moved, const MatrixView& steps, const RowVector& constants,
                 const Indices& next) override {
    const Index count = length(next);
    const Index width = now_.cols();
    for (Index v = 0; v < width; ++v) moves_[v].take(moved, steps.col(v));
    std::vector<Matrix> parts(round_up(design_.rows(), kFloatStretch) / kFloatStretch);
    const auto visit = [&](Index first, Index end) {
      const Rows rows{first, end - first};
      Matrix& part = parts[first / kFloatStretch];
      part.resize(count + 1, width);
      for (Index v = 0; v < width; ++v) part(count, v) = move(v, rows, constants[v]);
      Matrix block(kBlock, width);
      for (Index c = 0; c < count; c += kBlock) {
        const Index taken = std::min(kBlock, count - c);
        block.setZero();
        for (Index at = 0; at < taken; at += kPanel) {
          kernels_.float_dot(design_.value_panel(&next[c + at], taken - at, rows),
                             {&now_(first, 0), now_.rows(), width}, &block(at, 0));
        }
        part.middleRows(c, taken) = block.topRows(taken);
      }
    };
    design_.runtime().for_pieces(design_.rows(), kFloatStretch, width * (length(moved) + count),
                                 visit);
    for (Index at = 1; at < length(parts); ++at) parts[0] += parts[at];
    return std::move(parts[0]);
  }

  Matrix take_change() override { return rough_change_.cast<double>(); }

 private:
  static constexpr Index kFloatStretch = 2 * kStretch;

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
                             {&rough_change_(rows.first, v), 0, 1});
    }
    if (constant != 0) own(rough_change_) += static_cast<float>(constant);
    own(now_) = own(start_) - own(rough_weights_) * own(rough_change_);
    return own(now_).sum();
  }

  const GenotypeDesign& design_;
  const Kernels& kernels_;
  Eigen::MatrixXf start_;
  Eigen::MatrixXf rough_weights_;
  Eigen::MatrixXf rough_change_;
  Eigen::MatrixXf now_;
  std::vector<Moves> moves_;
};

std::unique_ptr<RunningResidual> GenotypeDesign::rough_residual(const MatrixView& residuals,
                                                                const MatrixView& weights) const {
  return std::make_unique<RoughResidual>(*this, residuals, weights);
}

}  // namespace updasc
