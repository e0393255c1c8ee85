#pragma once

#include "io/packed.h"
#include "kernels/algebra.h"
#include "kernels/runtime.h"

namespace updasc {

// Z diag(factors) Z' vectors in single precision, for the hard calls Z centred at `means`, which
// also fill their gaps. It reads the genotypes once for every kFloatRow vectors.
Matrix relationship_times(const PackedColumns& genotypes, const Vector& means,
                          const Vector& factors, const MatrixView& vectors, const Runtime& runtime);

}  // namespace updasc
