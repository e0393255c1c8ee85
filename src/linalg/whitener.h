#pragma once

#include "kernels/algebra.h"

namespace updasc {

// With V = L L' the covariance of the rows, L^-1 makes them uncorrelated.
class Whitener {
 public:
  virtual ~Whitener() = default;
  virtual bool is_dense() const { return false; }
  // Each column becomes L^-1 times it, or L^-T times it.
  virtual void solve(Matrix& vectors) const = 0;
  virtual void solve_transposed(Matrix& vectors) const = 0;
};

class DenseWhitener final : public Whitener {
 public:
  // `upper` is L', and is not copied.
  explicit DenseWhitener(const Eigen::Map<const Matrix>& upper) : upper_(upper) {}
  bool is_dense() const override { return true; }
  void solve(Matrix& vectors) const override;
  void solve_transposed(Matrix& vectors) const override;

 private:
  Eigen::Map<const Matrix> upper_;
};

class SparseWhitener final : public Whitener {
 public:
  explicit SparseWhitener(SparseTriangle lower) : lower_(std::move(lower)) {}
  void solve(Matrix& vectors) const override;
  void solve_transposed(Matrix& vectors) const override;

 private:
  SparseTriangle lower_;
};

}  // namespace updasc
