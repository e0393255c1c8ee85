#pragma once

#include "design/design.h"

namespace updasc {

// How a centred column x of a design becomes the model's column (x + shift) / scale.
struct Scaling {
  bool center = true;
  bool standardize = true;

  double shift(const Moments& moments, Index j) const { return center ? 0 : moments.mean[j]; }
  double scale(const Moments& moments, Index j) const {
    return standardize ? moments.deviation[j] : 1;
  }
  // The weighted mean square of the model's column.
  double mean_square(const Moments& moments, Index j) const {
    if (center && standardize) return 1;
    const double deviation = moments.deviation[j] / scale(moments, j);
    const double mean = shift(moments, j) / scale(moments, j);
    return deviation * deviation + mean * mean;
  }
};

struct Quadratic {
  Matrix gram;
  Vector linear;
};

// The matrix that the solver sees: chosen rows of a design, standardized, followed by the extra
// columns that are always in the model (the intercept and covariates, of mean square 1).
class ModelMatrix {
 public:
  // `rows` may repeat and be in any order; empty means all.
  ModelMatrix(Design& design, Indices rows, Scaling scaling, const MatrixView& extra)
      : design_(design), rows_(std::move(rows)), scaling_(scaling), extra_(extra) {}

  Index rows() const { return extra_.rows(); }
  Index design_cols() const { return design_.cols(); }
  Index cols() const { return design_.cols() + extra_.cols(); }
  const Runtime& runtime() const { return design_.runtime(); }

  bool picks_rows() const { return !rows_.empty(); }
  bool is_extra(Index j) const { return j >= design_.cols(); }
  bool is_constant(Index j) const { return !is_extra(j) && design_.moments().deviation[j] == 0; }
  double scale(Index j) const { return is_extra(j) ? 1 : scaling_.scale(design_.moments(), j); }
  double mean_square(Index j) const {
    return is_extra(j) ? 1 : scaling_.mean_square(design_.moments(), j);
  }

  // As in Design.
  void hold(const Indices& columns) { design_.hold(design_columns(columns)); }
  Matrix cross(const Indices& columns, const MatrixView& vectors) const;
  Matrix combine(const Indices& columns, const MatrixView& coefficients) const;
  // For the design's columns.
  Estimates estimate_all(const MatrixView& vectors, bool exactly) const;
  // The products of columns[first...] with the columns up to each, as in Design::gram(), and with
  // `residual`.
  Quadratic quadratic(const Indices& columns, Index first, const Vector& weights,
                      const Vector& residual) const;
  bool needs_holding() const { return design_.needs_holding(); }
  Workload& workload() const { return design_.workload(); }
  Index column_cost() const { return design_.column_cost(); }
  bool reads_doubles() const { return design_.reads_doubles(); }
  bool prefers_whole_gram(Index held) const { return design_.prefers_whole_gram(held); }

  void expand(const Indices& columns, Eigen::Ref<Matrix> values) const;
  Vector column(Index j) const { return combine({j}, Matrix::Ones(1, 1)); }
  Indices design_columns(const Indices& columns) const;
  // If rows are picked: the vectors whose products with the design's whole columns are those of
  // `vectors` with ours.
  Matrix in_design_rows(const MatrixView& vectors) const;

 private:
  friend class Sweep;

  // Fills the entries of two design columns.
  Matrix design_gram(const Indices& columns, Index first, const Vector& weights) const;
  Matrix in_own_rows(Matrix vectors) const;

  Design& design_;
  Indices rows_;
  Scaling scaling_;
  MatrixView extra_;
};

// One pass over blocks of design columns, each of which sees the residual that the others left.
class Sweep {
 public:
  Sweep(const ModelMatrix& x, const Vector& residual, const Vector& weights);

  // The products of `columns` with the present residual.
  Vector cross(const Indices& columns);
  // Adds to the coefficient of one column, and takes the weighted column from the residual.
  void move(Index column, double step);
  // What the moves have added to the linear predictor.
  Vector change();

 private:
  const ModelMatrix& x_;
  Vector residual_;
  Vector weights_;
  std::unique_ptr<RunningResidual> running_;
  // The moves that are still to be made, on the design's own scale.
  Indices moved_;
  std::vector<double> steps_;
  double constant_ = 0;
};

}  // namespace updasc
