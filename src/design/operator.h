#pragma once

#include "design/chunked.h"
#include "design/fetched.h"

namespace updasc {

// These are only ever called on the thread that drives the solver.
struct OperatorCalls {
  std::function<Moments()> moments;
  std::function<Vector(Index)> column;
  std::function<Vector(const Vector&)> crossprod;
};

// A matrix known only by its products. The held columns are kept as doubles.
class OperatorDesign final : public ChunkedDesign {
 public:
  OperatorDesign(OperatorCalls calls, Index rows, Index cols, const Runtime& runtime)
      : ChunkedDesign(rows, cols, runtime), calls_(std::move(calls)) {}

  bool needs_holding() const override { return true; }

  void hold(const Indices& columns) override {
    hold_columns(held_, columns, [&](const Indices& missing) {
      std::vector<Vector> fetched;
      for (const Index column : missing) {
        runtime().poll();
        fetched.push_back(calls_.column(column));
      }
      return fetched;
    });
  }

  Matrix cross(const Indices& columns, const MatrixView& vectors) const override {
    return evaluate(*ChunkedDesign::products(vectors), columns, vectors.cols());
  }

  std::unique_ptr<Products> products(const MatrixView& vectors) const override {
    Matrix table(cols(), vectors.cols());
    for (Index v = 0; v < vectors.cols(); ++v) {
      runtime().poll();
      table.col(v) = calls_.crossprod(vectors.col(v)) - vectors.col(v).sum() * moments().mean;
    }
    return std::make_unique<TabledProducts>(Estimates{std::move(table), {}});
  }

 private:
  void find_moments() override { assume_moments(calls_.moments()); }

  const double* chunk(Index column, Index first, Index /*count*/,
                      double* /*buffer*/) const override {
    return held_.at(column).data() + first;
  }

  OperatorCalls calls_;
  std::map<Index, Vector> held_;
};

}  // namespace updasc
