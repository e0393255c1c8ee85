#pragma once

#include <memory>
#include <optional>
#include <stdexcept>
#include <utility>

#include "kernels/algebra.h"
#include "kernels/runtime.h"

namespace updasc {

// Weighted column summaries. The deviation of a constant column is 0; that of a column with a
// missing or infinite value, or whose squares leave the range of doubles, is NaN.
struct Moments {
  Vector mean;
  Vector deviation;
};

// What the work on a design came to. It shows which of the faster routes a fit took.
struct Workload {
  Index scans = 0;
  Index residuals = 0;         // that the scans checked
  Index knots = 0;             // of those, the ones that were multiplied by
  Index exact_products = 0;    // of columns that screening could not clear
  Index counted_entries = 0;   // of Gram matrices, in integer arithmetic
  Index whitened_vectors = 0;  // by a solve with the factor of a covariance
  Index block_sweeps = 0;      // over a large model
  Index evaluated_jumps = 0;   // on all rows
  Index bends = 0;             // of columns outside the working set
  Index block_solves = 0;      // by Algorithm 1, in a large model
};

// A design that lives elsewhere could not answer. The path found so far is still good.
struct DesignFailure : std::runtime_error {
  DesignFailure() : std::runtime_error("the design failed") {}
};

// The products of any columns with one set of vectors. Safe to use from several threads.
class Products {
 public:
  virtual ~Products() = default;
  // For up to kBlock columns: values[kBlock * v + c] is column c times vector v. An exact
  // implementation leaves `errors` alone. Any other fills it likewise, with rigorous bounds, and
  // needs consecutive columns that start at a multiple of kBlock.
  virtual void compute(const Index* columns, Index count, double* values, double* errors) const = 0;
  virtual bool is_exact() const { return true; }
};

// Products with all columns, a row for each, and bounds on their errors unless they are exact.
struct Estimates {
  Matrix values;
  Matrix errors;
};

class TabledProducts final : public Products {
 public:
  explicit TabledProducts(Estimates table) : table_(std::move(table)) {}
  void compute(const Index* columns, Index count, double* values, double* errors) const override;
  bool is_exact() const override { return table_.errors.size() == 0; }

 private:
  Estimates table_;
};

// The residuals r - w * change while coefficients move a block at a time, where `change` is what
// the moves have added to the linear predictors. Each response has a column.
class RunningResidual {
 public:
  virtual ~RunningResidual() = default;
  // Adds the `moved` columns times `steps`, and `constants`, to the change. Returns a row with the
  // products of the new residuals for each of the `next` columns, and a last one with their sums.
  virtual Matrix advance(const Indices& moved, const MatrixView& steps, const RowVector& constants,
                         const Indices& next) = 0;
  // Ends the work.
  virtual Matrix take_change() = 0;
};

// One in double precision.
class ExactResidual : public RunningResidual {
 public:
  ExactResidual(const MatrixView& residuals, const MatrixView& weights)
      : residuals_(residuals),
        weights_(weights),
        change_(Matrix::Zero(residuals.rows(), residuals.cols())) {}
  Matrix take_change() override { return std::move(change_); }

 protected:
  MatrixView residuals_;
  MatrixView weights_;
  Matrix change_;
};

// For each column z and some weights w, the sums of w z^2 and w |z|^3.
using Powers = Eigen::Matrix2Xd;

// One fit's view of a stored matrix: its row weights, and the columns with their weighted means
// removed. The matrix is never changed or copied.
class Design {
 public:
  Design(Index rows, Index cols, const Runtime& runtime)
      : rows_(rows), cols_(cols), runtime_(runtime), moments_{Vector(cols), Vector(cols)} {}
  virtual ~Design() = default;

  Index rows() const { return rows_; }
  Index cols() const { return cols_; }
  const Runtime& runtime() const { return runtime_; }
  const Vector& weights() const { return weights_; }
  const Vector& inverse_weights() const { return inverse_weights_; }
  // A bound on the product of `residual` with any column of mean square 1.
  template <typename Residual>
  double residual_norm(const Eigen::MatrixBase<Residual>& residual) const {
    return std::sqrt(residual.cwiseAbs2().dot(inverse_weights_));
  }
  const Moments& moments() const { return moments_; }
  Workload& workload() const { return workload_; }
  // Which compact copy its scans read: "8-bit", "2-bit" or "none".
  virtual const char* compact_copy() const { return "none"; }
  // Whether an exact product reads a double for every row.
  virtual bool reads_doubles() const { return true; }
  // For a column that combines others: the size of the terms over that of their sum. The rounding
  // errors of its products are so many times the usual.
  virtual double cancellation(Index /*column*/) const { return 1; }
  // The rows in which a genotype is missing, and so stands at its column's mean.
  virtual Indices gaps(Index /*column*/) const { return {}; }
  // A sparse column's stored entries. Their `center` is what centring takes off every row.
  virtual std::optional<SparseColumn> entries(Index /*column*/) const { return std::nullopt; }
  // About how many numbers a column stores.
  virtual Index column_cost() const { return rows_; }

  // The first pass. Weights sum to 1, and rows that are left out have weight 0.
  void summarize(Vector weights) {
    weights_ = std::move(weights);
    inverse_weights_ = weights_.unaryExpr([](double w) { return w > 0 ? 1 / w : 0; });
    find_moments();
  }
  // Takes summaries that were found elsewhere.
  void assume_moments(const Moments& known) {
    for (Index j = 0; j < cols_; ++j) {
      set_moments(j, known.mean[j], known.deviation[j] * known.deviation[j]);
    }
  }

  // Names all the columns that the next four methods will be asked about, until the next call.
  virtual void hold(const Indices& /*columns*/) {}
  // If not, cross() takes any column.
  virtual bool needs_holding() const { return false; }
  // One row for each vector, one column for each of `columns`.
  virtual Matrix cross(const Indices& columns, const MatrixView& vectors) const {
    return evaluate(*products(vectors), columns, vectors.cols());
  }
  // The columns times `coefficients`, which has one row for each of them.
  virtual Matrix combine(const Indices& columns, const MatrixView& coefficients) const = 0;
  // `residuals` and `weights` must outlive the result.
  virtual std::unique_ptr<RunningResidual> running_residual(const MatrixView& residuals,
                                                            const MatrixView& weights) const;
  // The same, but it may work in single precision.
  virtual std::unique_ptr<RunningResidual> rough_residual(const MatrixView& residuals,
                                                          const MatrixView& weights) const {
    return running_residual(residuals, weights);
  }
  // Weighted products of columns: entry (a, b) is that of columns[first + a] and columns[b]. Only
  // the entries with b <= first + a need be right.
  virtual Matrix gram(const Indices& columns, Index first, const Vector& weights) const;
  // For all pairs under the design's own weights. It may round the values that fill gaps.
  virtual Matrix rough_gram(const Indices& columns) const { return gram(columns, 0, weights()); }
  // Of held columns, each with its entry of `shifts` added.
  virtual Powers powers(const Indices& columns, const Vector& shifts, const Vector& weights) const;

  // Whether, with `held` columns in use, the whole Gram matrix is likely to cost less than the
  // scans to come.
  virtual bool prefers_whole_gram(Index /*held*/) const { return false; }

  // `vectors` must outlive the result of either.
  virtual std::unique_ptr<Products> products(const MatrixView& vectors) const = 0;
  virtual std::unique_ptr<Products> estimates(const MatrixView& vectors) const {
    return products(vectors);
  }
  Estimates tabulate(const Products& found, Index vectors) const;

  // Held columns as doubles.
  virtual Matrix expand(const Indices& columns) const;
  // Writes kGroup of them, row by row.
  virtual void expand_group(const Index* columns, double* group) const;

  Matrix evaluate(const Products& exact, const Indices& columns, Index vectors) const {
    Matrix values(vectors, length(columns));
    const auto fill = [&](Index begin, Index end) {
      Matrix block(kBlock, vectors);
      exact.compute(&columns[begin], end - begin, block.data(), nullptr);
      values.middleCols(begin, end - begin) = block.topRows(end - begin).transpose();
    };
    runtime_.for_pieces(length(columns), kBlock / 2, column_cost() * vectors, fill);
    return values;
  }

 protected:
  // Calls set_moments() for every column.
  virtual void find_moments() = 0;

  void set_moments(Index column, double mean, double variance) {
    // Below this share of its mean, a column's deviation is taken for rounding error.
    constexpr double kConstant = 1e-11;
    constexpr double kSmallestVariance = 1e-290;
    double deviation = std::sqrt(std::max(variance, 0.0));
    const bool underflows = variance < kSmallestVariance && mean != 0 && std::abs(mean) < 1e-130;
    if (!std::isfinite(variance) || underflows) {
      deviation = std::numeric_limits<double>::quiet_NaN();
    } else if (deviation <= kConstant * std::abs(mean)) {
      deviation = 0;
    }
    moments_.mean[column] = mean;
    moments_.deviation[column] = deviation;
  }

 private:
  Index rows_;
  Index cols_;
  const Runtime& runtime_;
  Vector weights_;
  Vector inverse_weights_;
  Moments moments_;
  mutable Workload workload_;
};

// A matrix as it is stored, with any compact copy of it. Each call gives a new view, and all views
// share the storage.
using Storage = std::function<std::unique_ptr<Design>(const Runtime&)>;

}  // namespace updasc
