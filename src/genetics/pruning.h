#pragma once

#include "design/chunked.h"

namespace updasc {

// Takes the `candidates` in batches of kBlock, and keeps each unless its squared correlation with
// one kept in its batch, or with the kBlock kept before, is above `most`. The design has equal
// weights on the sorted `rows`.
Indices unlinked_variants(const ChunkedDesign& design, const Indices& rows,
                          const Indices& candidates, double most);

}  // namespace updasc
