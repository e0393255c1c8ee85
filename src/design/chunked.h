#pragma once

#include "design/design.h"

namespace updasc {

// A design that can hand out a short stretch of any held column as doubles.
class ChunkedDesign : public Design {
 public:
  static constexpr Index kChunk = 1024;

  // Rows of a vector that stay in the nearest cache while columns pass over them.
  static constexpr Index kStretch = 2 * kChunk;

  using Design::Design;

  Matrix combine(const Indices& columns, const MatrixView& coefficients) const override;
  Matrix gram(const Indices& columns, Index first, const Vector& weights) const override;
  Powers powers(const Indices& columns, const Vector& shifts, const Vector& weights) const override;
  std::unique_ptr<RunningResidual> running_residual(const MatrixView& residuals,
                                                    const MatrixView& weights) const override;
  std::unique_ptr<Products> products(const MatrixView& vectors) const override;

  // Rows [first, first + count), not centred, `first` being a multiple of kChunk. `buffer` holds
  // kChunk values.
  virtual const double* chunk(Index column, Index first, Index count, double* buffer) const = 0;
  void expand_group(const Index* columns, double* group) const override {
    expand_group_from(0, columns, group);
  }

 protected:
  void expand_group_from(Index first, const Index* columns, double* group) const;

  // Consecutive rows, from a multiple of kChunk on.
  struct Rows {
    Index first;
    Index count;
  };
  // The kernels' cross and combine, for up to kBlock columns and for any number. The vectors start
  // at the first of `rows`, and `coefficients` are those of one panel after another.
  virtual void dot_rows(const Index* columns, Index count, Rows rows, Strided<const double> vectors,
                        double* out) const;
  virtual void add_rows(const Index* columns, Index count, Rows rows, const double* coefficients,
                        Strided<double> vectors) const;
  // The result of RunningResidual::advance() for `width` responses. Each stretch of rows takes its
  // part of the move and of the products in one visit: `move(rows)` returns the sums of the new
  // residuals, and `dot(columns, count, rows, out)` is as dot_rows(). The parts are added in their
  // order, so threads do not change the sums.
  template <typename Move, typename Dot>
  Matrix advance_by_stretches(Index stretch, Index width, Index moved, const Indices& next,
                              const Move& move, const Dot& dot) const {
    const Index count = length(next);
    std::vector<Matrix> parts(round_up(rows(), stretch) / stretch);
    runtime().for_pieces(rows(), stretch, width * (moved + count), [&](Index first, Index end) {
      const Rows own{first, end - first};
      Matrix& part = parts[first / stretch];
      part.resize(count + 1, width);
      part.row(count) = move(own);
      Matrix block(kBlock, width);
      for (Index c = 0; c < count; c += kBlock) {
        const Index taken = std::min(kBlock, count - c);
        dot(&next[c], taken, own, block.setZero().data());
        part.middleRows(c, taken) = block.topRows(taken);
      }
    });
    for (Index at = 1; at < length(parts); ++at) parts[0] += parts[at];
    return std::move(parts[0]);
  }
  // Where chunk() would point, if it needs no buffer.
  virtual const double* stored(Index /*column*/, Index /*first*/) const { return nullptr; }
  // What is taken off the values of chunk().
  virtual double center(Index column) const { return moments().mean[column]; }

 private:
  class ChunkedProducts;
  class ChunkedResidual;
  using PanelBuffer = std::array<double, kPanel * kChunk>;

  // Fewer than kPanel columns are padded with the last one.
  Panel panel(const Index* columns, Index count, Index first, PanelBuffer& buffer) const;
  // Writes a chunk of up to kGroup centred and weighted columns, row by row.
  void fill_group(const Index* columns, Index count, Index first, const double* weights,
                  double* group) const;
};

}  // namespace updasc
