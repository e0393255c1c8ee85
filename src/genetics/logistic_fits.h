#pragma once

#include "kernels/algebra.h"
#include "kernels/runtime.h"

namespace updasc {

// The logistic model without any variant: its `covariates`, with the intercept, and its linear
// predictor `eta`, with the offset.
struct NullLogistic {
  MatrixView covariates;
  Vector y;
  Vector weights;
  Vector eta;
};

// The maximum likelihood fit of each of the `variants` with the covariates, on the rows in which it
// is not NaN. A column of the result has the estimate and the information that the covariates leave
// it. Both are NaN if the variant separates the cases, or the covariates explain it.
Matrix logistic_fits(const NullLogistic& null, const MatrixView& variants, const Runtime& runtime);

}  // namespace updasc
