#pragma once

#include <unordered_map>

#include "design/model_matrix.h"

namespace updasc {

// Copies of a model matrix's columns in single precision, for sweeps that visit one at a time. With
// several responses a copy has the rows of one, and serves them all.
class FloatColumns {
 public:
  // Beyond one row in so many, vector instructions do better than picking rows.
  static constexpr Index kSparse = 8;

  // The column is `values` plus `elsewhere`. If it has `rows`, the values are zero in all others.
  struct Column {
    const std::int32_t* rows = nullptr;
    const float* values = nullptr;
    Index count = 0;
    double elsewhere = 0;

    Index cost() const { return rows == nullptr ? count : kSparse * count; }
  };

  FloatColumns(const ModelMatrix& x, Index responses, const Kernels& kernels)
      : x_(x), responses_(responses), rows_(x.rows() / responses), kernels_(kernels) {}

  // They last until the next call. An extra column stands for the covariate that it is of.
  std::vector<Column> copy(const Indices& columns);
  // How many values the last call's copies have.
  Index size() const { return size_; }

  // These three take a column's values alone.
  double dot(const Column& column, const float* vector) const {
    if (column.rows == nullptr) return kernels_.float_product(column.values, vector, rows_);
    // Two sums, since each addition waits for the one before.
    float even = 0;
    float odd = 0;
    Index at = 0;
    for (; at + 2 <= column.count; at += 2) {
      even += column.values[at] * vector[column.rows[at]];
      odd += column.values[at + 1] * vector[column.rows[at + 1]];
    }
    if (at < column.count) even += column.values[at] * vector[column.rows[at]];
    return even + odd;
  }

  // vector += step * weights * values
  void add(const Column& column, float step, const float* weights, float* vector) const {
    if (column.rows == nullptr)
      return kernels_.float_update(step, column.values, weights, vector, rows_);
    for (Index at = 0; at < column.count; ++at) {
      vector[column.rows[at]] += step * column.values[at] * weights[column.rows[at]];
    }
  }

  // The sums of weights * values and of weights * values^2.
  std::array<double, 2> sums(const Column& column, const float* weights) const;

 private:
  struct Place {
    Index rows;  // -1 if it is dense
    Index values;
    Index count;
    double elsewhere;
  };

  Place append(Index column);

  const ModelMatrix& x_;
  Index responses_;
  Index rows_;
  const Kernels& kernels_;
  std::unordered_map<Index, Place> places_;
  std::vector<std::int32_t> all_rows_;
  std::vector<float> all_values_;
  Index size_ = 0;
};

}  // namespace updasc
