#include "path/largest_lambda.h"

#include "tuning.h"

namespace updasc {
namespace {

// The lambda at which a column with this dual reaches its threshold.
double entry_lambda(const Problem& problem, const Coordinate& column, double dual,
                    double curvature) {
  const auto enters = [&](double lambda) {
    const Term term = problem.reference_level(lambda).term(problem.penalty(), column.factor);
    return dual > term.entry(curvature * column.mean_square);
  };
  double low = problem.penalty().lambda_at(dual);
  if (!std::isnormal(low)) return 0;
  if (problem.alpha == 1) {
    // Every threshold is a power of lambda, so one evaluation gives the answer.
    const double threshold = problem.level(low)
                                 .term(problem.penalty(), column.factor)
                                 .entry(curvature * column.mean_square);
    return problem.penalty().lambda_at(dual * (dual / threshold));
  }
  while (!enters(low)) low /= 2;
  while (enters(2 * low)) low *= 2;
  double high = 2 * low;
  for (int halving = 0; halving < 53; ++halving) {
    const double middle = (low + high) / 2;
    (enters(middle) ? low : high) = middle;
  }
  return high;
}

}  // namespace

double largest_lambda(WorkingSet& set, const Point& null_model) {
  const Problem& problem = set.problem();

  ScanRequest request = set.request_for({null_model});
  KktCheck& check = request.checks.front();
  check.level = {1, 0};
  check.noise = 0;
  check.floor = 0;
  request.limit = set.narrowed(tuning::kFirstAdmission);
  const Matrix residual = request.residuals;
  double largest = 0;
  // Without a ridge the ranking is the same at every lambda, and the first scan settles it.
  for (Candidates found = set.scan(request).front(); !found.empty();
       found = set.scan(request).front()) {
    set.admit(columns_of(found));
    const QuadraticModel& model = set.model();
    const Matrix dual = problem.x.cross(model.columns(), residual);
    for (Index s = 0, width = 0; s < model.size(); s += width) {
      width = problem.penalties.width(model[s].column);
      const double size = problem.penalties.pull(model[s].column, &dual(0, s));
      if (model[s].factor == 0 || size <= null_model.noise * model[s].norm) continue;
      largest = std::max(largest, entry_lambda(problem, model[s], size, check.curvature));
    }
    if (problem.alpha == 1 || largest == 0) break;
    check.level = problem.reference_level(largest);
    check.floor = 1;
  }
  // Just above the tie, so that zero is the only minimizer.
  return largest * (1 + 1e-12);
}

}  // namespace updasc
