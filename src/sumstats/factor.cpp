#include "sumstats/factor.h"

#include <atomic>
#include <numeric>

namespace updasc {

namespace {

// Loops of a fixed length let the compiler use vectors.
constexpr Index kLanes = 8;

// Of the first `count` entries.
double dot_floats(const float* column, const double* vector, Index count) {
  std::array<double, kLanes> sums{};
  Index i = 0;
  for (; i + kLanes <= count; i += kLanes) {
#pragma GCC unroll 8
    for (Index k = 0; k < kLanes; ++k) sums[k] += column[i + k] * vector[i + k];
  }
  for (; i < count; ++i) sums[0] += column[i] * vector[i];
  return std::accumulate(sums.begin(), sums.end(), 0.0);
}

double dot_column(const LinkageFactor& factor, Index j, const double* vector) {
  const auto column = factor.column(j);
  return dot_floats(column.data(), vector + factor.first_row(j), column.size());
}

// `block` points at the column's first row.
void add_column(const LinkageFactor& factor, Index j, double times, double* __restrict block) {
  const Index count = factor.column(j).size();
  const float* __restrict const column = factor.column(j).data();
  Index i = 0;
  for (; i + kLanes <= count; i += kLanes) {
#pragma GCC unroll 8
    for (Index k = 0; k < kLanes; ++k) block[i + k] += times * column[i + k];
  }
  for (; i < count; ++i) block[i] += times * column[i];
}

class FactorProducts final : public Products {
 public:
  FactorProducts(const LinkageFactor& factor, const MatrixView& vectors)
      : factor_(factor), vectors_(vectors) {}

  void compute(const Index* columns, Index count, double* values,
               double* /*errors*/) const override {
    for (Index c = 0; c < count; ++c) {
      for (Index v = 0; v < vectors_.cols(); ++v) {
        values[kBlock * v + c] = dot_column(factor_, columns[c], vectors_.col(v).data());
      }
    }
  }

 private:
  const LinkageFactor& factor_;
  MatrixView vectors_;
};

// A move touches only the rows of its block.
class FactorResidual final : public ExactResidual {
 public:
  FactorResidual(const LinkageFactor& factor, const MatrixView& residuals,
                 const MatrixView& weights)
      : ExactResidual(residuals, weights),
        factor_(factor),
        now_(residuals),
        sums_(residuals.colwise().sum()) {}

  Matrix advance(const Indices& moved, const MatrixView& steps, const RowVector& constants,
                 const Indices& next) override {
    Matrix products(length(next) + 1, now_.cols());
    for (Index v = 0; v < now_.cols(); ++v) {
      if (!moved.empty() && constants[v] != 0) {
        shift(v, 0, Vector::Constant(now_.rows(), constants[v]));
      }
      for (Index begin = 0, end = 0; begin < length(moved); begin = end) {
        const Index first = factor_.first_row(moved[begin]);
        Index last = first;
        for (; end < length(moved) && factor_.first_row(moved[end]) == first; ++end) {
          last = std::max(last, moved[end]);
        }
        Vector sum = Vector::Zero(last + 1 - first);
        for (Index at = begin; at < end; ++at) {
          add_column(factor_, moved[at], steps(at, v), sum.data());
        }
        shift(v, first, sum);
      }
      for (Index at = 0; at < length(next); ++at) {
        products(at, v) = dot_column(factor_, next[at], now_.col(v).data());
      }
    }
    products.bottomRows(1) = sums_;
    return products;
  }

 private:
  void shift(Index v, Index first, const Vector& by) {
    const auto weights = weights_.col(v).segment(first, by.size());
    change_.col(v).segment(first, by.size()) += by;
    now_.col(v).segment(first, by.size()) -= weights.cwiseProduct(by);
    sums_[v] -= weights.dot(by);
  }

  const LinkageFactor& factor_;
  Matrix now_;
  RowVector sums_;
};

}  // namespace

LinkageFactor::LinkageFactor(const Linkage& linkage, const Vector& scales) : offsets_{0} {
  for (Index b = 0; b < linkage.blocks(); ++b) {
    for (Index k = 1; k <= linkage.size(b); ++k) {
      first_rows_.push_back(linkage.starts[b]);
      offsets_.push_back(offsets_.back() + k);
    }
  }
  values_.resize(offsets_.back());
  std::atomic<bool> is_singular = false;
  const Runtime& runtime = linkage.panel.runtime();
  // The products of one block use all threads, and its factor only one.
  for (Index begin = 0; begin < linkage.blocks(); begin += runtime.threads) {
    std::vector<Matrix> held;
    for (Index b = begin; b < std::min(begin + runtime.threads, linkage.blocks()); ++b) {
      held.push_back(linkage.block(b));
    }
    runtime.for_pieces(length(held), 1, held[0].size(), [&](Index at, Index /*end*/) {
      const Index first = linkage.starts[begin + at];
      const Eigen::LLT<Eigen::Ref<Matrix>> factor(held[at]);
      if (factor.info() != Eigen::Success) is_singular = true;
      for (Index k = 0; k < held[at].rows(); ++k) {
        Eigen::Map<Eigen::VectorXf>(&values_[offsets_[first + k]], k + 1) =
            (scales[first + k] * held[at].row(k).head(k + 1).transpose()).cast<float>();
      }
    });
  }
  if (is_singular) throw std::runtime_error("The linkage is singular. Raise `shrinkage`.");
}

Vector FactorDesign::solve(const Vector& products) const {
  Vector solution = Vector::Zero(rows());
  for (Index j = 0; j < cols(); ++j) {
    const double diagonal = factor_->column(j).tail<1>()[0];
    solution[j] = (products[j] - dot_column(*factor_, j, solution.data())) / diagonal;
  }
  return solution;
}

void FactorDesign::find_moments() {
  runtime().for_pieces(cols(), 4096, column_cost(), [&](Index begin, Index end) {
    for (Index j = begin; j < end; ++j) {
      const auto column = factor_->column(j);
      const auto own = weights().segment(factor_->first_row(j), column.size());
      set_moments(j, 0, own.dot(column.cast<double>().cwiseAbs2()));
    }
  });
}

Matrix FactorDesign::combine(const Indices& columns, const MatrixView& coefficients) const {
  Matrix sums = Matrix::Zero(rows(), coefficients.cols());
  for (Index at = 0; at < length(columns); ++at) {
    const Index j = columns[at];
    for (Index v = 0; v < sums.cols(); ++v) {
      if (coefficients(at, v) == 0) continue;
      add_column(*factor_, j, coefficients(at, v), &sums(factor_->first_row(j), v));
    }
  }
  return sums;
}

std::unique_ptr<RunningResidual> FactorDesign::running_residual(const MatrixView& residuals,
                                                                const MatrixView& weights) const {
  return std::make_unique<FactorResidual>(*factor_, residuals, weights);
}

Matrix FactorDesign::gram(const Indices& columns, Index first, const Vector& weights) const {
  Matrix products = Matrix::Zero(length(columns) - first, length(columns));
  runtime().for_pieces(products.rows(), 16, kBlock * column_cost(), [&](Index begin, Index end) {
    for (Index a = first + begin; a < first + end; ++a) {
      const Index top = factor_->first_row(columns[a]);
      const auto column = factor_->column(columns[a]);
      const Vector weighted =
          column.cast<double>().cwiseProduct(weights.segment(top, column.size()));
      for (Index b = 0; b <= a; ++b) {
        if (factor_->first_row(columns[b]) != top) continue;
        const auto other = factor_->column(columns[b]);
        products(a - first, b) =
            dot_floats(other.data(), weighted.data(), std::min(other.size(), column.size()));
      }
    }
  });
  return products;
}

std::unique_ptr<Products> FactorDesign::products(const MatrixView& vectors) const {
  return std::make_unique<FactorProducts>(*factor_, vectors);
}

}  // namespace updasc
