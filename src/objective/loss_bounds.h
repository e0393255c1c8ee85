#pragma once

#include <functional>
#include <map>

#include "design/model_matrix.h"
#include "objective/family.h"

namespace updasc {

// The value and the slope of a function at one place.
struct Tangent {
  double value = 0;
  double slope = 0;
};

// How far the loss rises above its tangent, at least, when a coefficient moves by a step.
using Excess = std::function<Tangent(double step)>;

// The loss has this curvature along a column, and after a step t still exp(-decay |t|) times it.
struct Bend {
  double curvature = 0;
  double decay = 0;

  Tangent excess(double step) const;
};

// Lower bounds on the loss along any column, from one linear predictor. They rule out most of the
// moves that would otherwise each cost evaluations of the loss.
//
// As it stands this is for a sum over rows, whose curvatures fall no faster than exp(-decay |u|)
// when their predictors change by u. The logistic and Poisson losses have a decay of 1.
class LossBounds {
 public:
  // A row with a `chance` q is logistic with that probability, and with q = 0 it is Poisson.
  // `chances` is empty if the rows are neither.
  LossBounds(Vector curvatures, Vector chances, double decay = 1)
      : curvatures_(std::move(curvatures)), chances_(std::move(chances)), decay_(decay) {}
  virtual ~LossBounds() = default;

  virtual std::vector<Bend> along(const ModelMatrix& x, const Indices& columns) const;
  // For a direction that changes one number of each row.
  Bend along(const Vector& direction) const;
  // A closer bound for a rare column. It is null if there is none.
  virtual Excess on_few_rows(FewRows column) const;

  // A bend from an earlier point still holds here, with this share of its curvature.
  virtual double share_left(const Vector& earlier_state) const;
  virtual const Vector& state() const { return curvatures_; }

 protected:
  const Vector& curvatures() const { return curvatures_; }
  // Of logistic rows with these curvatures and chances, whose predictors change by step * values.
  static Tangent logistic_excess(const Vector& curvatures, const Vector& chances,
                                 const Vector& values, double step);

 private:
  Vector curvatures_;
  Vector chances_;
  double decay_;
  mutable std::map<Index, double> totals_;  // of each response's curvatures, by its first row
};

}  // namespace updasc
