#pragma once

#include "genetics/relatedness.h"

namespace updasc {

struct RelativeSearch {
  double least;  // the smallest product that counts
  Index most;    // pairs, beyond which the search gives up
  Index memory;  // about how many bytes a band of samples may take
};

struct Relatives {
  std::vector<SamplePair> pairs;
  bool is_complete = true;
  bool was_screened = true;
};

// The diagonal of sample_products(), and the entries below it that count, in no fixed order.
Relatives find_relatives(const ChunkedDesign& design, const Indices& rows, const MatrixView& left,
                         const MatrixView& right, const RelativeSearch& search);

}  // namespace updasc
