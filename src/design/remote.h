#pragma once

#include "design/dosage.h"
#include "design/fetched.h"
#include "design/genotype.h"

namespace updasc {

struct RemoteCalls {
  std::function<Moments()> moments;
  std::function<std::vector<PackedBytes>(const Indices&)> fetch;
  std::function<Matrix(const Matrix&)> cross_all;  // a row for each column
};

// Genotypes that other processes map and scan. Only the held columns are here, still packed.
template <typename Local>
class RemoteDesign final : public Local {
 public:
  RemoteDesign(RemoteCalls calls, Index rows, Index cols, const Runtime& runtime)
      : Local(std::make_shared<PackedColumns>(
                  PackedColumns{rows, std::vector<const std::uint8_t*>(cols), {}, {}}),
              runtime),
        calls_(std::move(calls)) {}

  bool needs_holding() const override { return true; }

  void hold(const Indices& columns) override {
    hold_columns(held_, columns, calls_.fetch);
    for (const auto& [column, bytes] : held_) this->genotypes().columns[column] = bytes.data();
  }

  Matrix cross(const Indices& columns, const MatrixView& vectors) const override {
    return this->evaluate(*Local::products(vectors), columns, vectors.cols());
  }
  // For a design that is derived from this one. Otherwise the workers rank the columns themselves.
  std::unique_ptr<Products> products(const MatrixView& vectors) const override {
    return std::make_unique<TabledProducts>(Estimates{calls_.cross_all(vectors), {}});
  }

 private:
  void find_moments() override { this->assume_moments(calls_.moments()); }

  RemoteCalls calls_;
  std::map<Index, PackedBytes> held_;
};

}  // namespace updasc
