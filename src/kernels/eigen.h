#pragma once

// Otherwise GCC prints thousands of warnings about Eigen 3.3's own code during an installation.
#pragma GCC system_header

// The package spreads its own work over threads.
#ifndef EIGEN_DONT_PARALLELIZE
#define EIGEN_DONT_PARALLELIZE
#endif
// The kernels' vectors are wider than Eigen's own, and are slow across cache lines.
#define EIGEN_MAX_ALIGN_BYTES 64
#define EIGEN_MAX_STATIC_ALIGN_BYTES 16
#include <Eigen/Cholesky>
#include <Eigen/Core>
