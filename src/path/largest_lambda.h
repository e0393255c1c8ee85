#pragma once

#include "path/working_set.h"

namespace updasc {

// lambda_0: the smallest lambda at which no penalized column enters `null_model`, or 0 if none ever
// does. It solves T*(lambda) = max |Psi' y|, as in the paper's section 4.3.
// The strongest columns are admitted on the way.
double largest_lambda(WorkingSet& set, const Point& null_model);

}  // namespace updasc
