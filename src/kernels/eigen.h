#pragma once

// Otherwise GCC prints thousands of warnings about Eigen 3.3's own code during an installation.
#pragma GCC system_header

// The package spreads its own work over threads.
#ifndef EIGEN_DONT_PARALLELIZE
#define EIGEN_DONT_PARALLELIZE
#endif
#include <Eigen/Cholesky>
#include <Eigen/Core>
