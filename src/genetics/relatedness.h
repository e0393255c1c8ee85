#pragma once

#include "design/chunked.h"

namespace updasc {

// Gets the products of the samples from `first` on, by row, with those from `second` on, by column.
// Several threads may call it at once, each with other rows.
using ProductSink = std::function<void(Index first, Index second, const Matrix& products)>;

// The lower triangle of X X' - left right', and parts of the upper one, for the allele counts X of
// the sorted `rows`. They are multiplied as bytes, in 63rds of an allele, which is exact for hard
// calls. It holds a few thousand samples at a time, however many there are.
void sample_products(const ChunkedDesign& design, const Indices& rows, const MatrixView& left,
                     const MatrixView& right, const ProductSink& sink);

// Positions in the sorted rows.
struct SamplePair {
  Index one;
  Index other;
  double product;
};

// Sorts `pairs`, and turns their products from 0 into the entries of X X'. It reads X once.
void pair_products(const ChunkedDesign& design, const Indices& rows,
                   std::vector<SamplePair>& pairs);

}  // namespace updasc
