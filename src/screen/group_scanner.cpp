#include "screen/group_scanner.h"

#include "screen/shortlist.h"

namespace updasc {

ScanResult GroupScanner::scan(const ScanRequest& request) {
  const std::vector<Group> groups = groups_outside(request.skipped);
  // So that the duals of all columns take some tens of megabytes at most.
  const Index batch = std::max<Index>((Index{1} << 21) / x_.cols(), 1);
  ScanResult result(request.checks.size());
  for (Index first = 0; first < request.residuals.cols(); first += batch) {
    const Index count = std::min(batch, request.residuals.cols() - first);
    const Estimates duals = x_.estimate_all(request.residuals.middleCols(first, count), false);
    for (Index i = 0; i < length(result); ++i) {
      const Index vector = request.checks[i].residual - first;
      if (vector < 0 || vector >= count) continue;
      result[i] = strongest(groups, duals, vector, request.checks[i], request);
    }
  }
  return result;
}

std::vector<GroupScanner::Group> GroupScanner::groups_outside(const Indices& skipped) const {
  std::vector<std::uint8_t> is_skipped(x_.cols());
  for (const Index j : skipped) is_skipped[j] = 1;
  std::vector<Group> groups;
  for (Index j = 0, width = 0; j < x_.cols(); j += width) {
    width = penalties_.width(j);
    const double factor = penalties_.factor(j);
    if (is_skipped[j] != 0 || factor == 0 || factor == kInfinity || x_.is_constant(j)) continue;
    groups.push_back({j, width, factor, x_.mean_square(j)});
  }
  return groups;
}

// A group's pull moves by no more than the norm of the errors of its duals.
Candidates GroupScanner::strongest(const std::vector<Group>& groups, const Estimates& duals,
                                   Index vector, const KktCheck& check,
                                   const ScanRequest& request) const {
  const bool is_exact = duals.errors.size() == 0;
  const auto threshold_of = [&](const Group& group) {
    return check.entry(penalties_.penalty, group.factor, group.mean_square);
  };
  Shortlist shortlist(check.floor, request.limit);
  double inverse = 0;
  for (Index at = 0; at < length(groups); ++at) {
    const auto& [first, width, factor, mean_square] = groups[at];
    if (at == 0 || factor != groups[at - 1].factor || mean_square != groups[at - 1].mean_square) {
      inverse = 1 / threshold_of(groups[at]);
    }
    const double pull = penalties_.pull(first, duals.values.col(vector).segment(first, width));
    const double error = is_exact ? 0 : duals.errors.col(vector).segment(first, width).norm();
    if ((pull + error) * inverse > shortlist.floor()) {
      shortlist.add({at, (pull - error) * inverse, (pull + error) * inverse});
    }
  }

  const std::vector<BoundedScore> uncleared = shortlist.finish();
  Indices columns;
  for (const BoundedScore& found : uncleared) {
    const Group& group = groups[found.column];
    for (Index j = 0; !is_exact && j < group.width; ++j) columns.push_back(group.first + j);
  }
  const Matrix exact =
      columns.empty() ? Matrix() : x_.cross(columns, request.residuals.col(check.residual));
  Candidates confirmed;
  Index next = 0;
  for (const BoundedScore& found : uncleared) {
    const Group& group = groups[found.column];
    const double score =
        is_exact ? found.upper
                 : penalties_.pull(group.first, exact.row(0).segment(next, group.width)) /
                       threshold_of(group);
    next += group.width;
    if (score > check.floor) confirmed.push_back({group.first, score});
  }
  keep_strongest(confirmed, request.limit);
  return confirmed;
}

}  // namespace updasc
