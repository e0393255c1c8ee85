#include "linalg/cholesky.h"

#include <cmath>
#include <utility>

namespace updasc {
namespace {

constexpr Index kPadding = 8;

}  // namespace

Index Cholesky::match(const Indices& slots, const Curvature& added, double slack) {
  std::vector<std::uint8_t> wanted(gram_.capacity());
  for (const Index slot : slots) wanted[slot] = 1;
  Indices leaving;
  for (Index position = 0; position < size(); ++position) {
    const Index slot = members_[position];
    const bool stays =
        wanted[slot] != 0 && is_radial_[position] == 0 && !added.is_radial(slot) &&
        std::abs(added.diagonal[slot] - added_[position]) <= slack * gram_.entry(slot, slot);
    if (!stays) leaving.push_back(position);
  }
  if (leaving.empty() && size() == length(slots)) return kNone;

  // Old members rejoin first, so that a refusal falls on a newcomer.
  Indices order = members_;
  order.insert(order.end(), slots.begin(), slots.end());
  if (!leaving.empty()) remove(leaving);
  for (const Index slot : members_) wanted[slot] = 0;
  Indices joining;
  for (const Index slot : order) {
    if (std::exchange(wanted[slot], 0) != 0) joining.push_back(slot);
  }
  lower_.reserve(length(slots), size());
  for (Index first = 0; first < length(joining); first += kPadding) {
    runtime_.poll();
    const Index refused =
        append(&joining[first], std::min(kPadding, length(joining) - first), added);
    if (refused != kNone) return refused;
  }
  return kNone;
}

Vector Cholesky::solve(const Vector& right) const {
  Matrix side = Matrix::Zero(size() + Square::kSpare, 1);
  side.topRows(size()) = right;
  forward(side);
  side.bottomRows(Square::kSpare).setZero();
  double* x = side.data();
  for (Index first = round_up(size(), kPanel) - kPanel; first >= 0; first -= kPanel) {
    std::array<double, kPanel> known{};
    runtime_.kernels->cross(panel_below(first), {x + first + kPanel, 0, 1}, known.data());
    const Index end = std::min(first + kPanel, size());
    for (Index c = end - 1; c >= first; --c) {
      double sum = x[c] - known[c - first];
      for (Index row = c + 1; row < end; ++row) sum -= lower_(row, c) * x[row];
      x[c] = sum * inverse_pivots_[c];
    }
  }
  return side.topRows(size());
}

void Cholesky::renumber(const Indices& kept) {
  Indices leaving;
  for (Index position = 0; position < size(); ++position) {
    const auto found = std::lower_bound(kept.begin(), kept.end(), members_[position]);
    if (found == kept.end() || *found != members_[position]) leaving.push_back(position);
    members_[position] = found - kept.begin();
  }
  if (!leaving.empty()) remove(leaving);
}

void Cholesky::truncate(Index count) {
  members_.resize(count);
  added_.resize(count);
  is_radial_.resize(count);
  inverse_pivots_.resize(count);
}

// Rotates the members out, or cuts the factor at the first of them if rebuilding is cheaper.
void Cholesky::remove(const Indices& positions) {
  const auto k = static_cast<double>(size());
  const auto first = static_cast<double>(positions.front());
  double rotating = 0;
  for (const Index position : positions) rotating += 3 * k * (k - static_cast<double>(position));
  const double rebuilding = (k * k * k - first * first * first) / 6 + 10 * k * (k - first);
  if (rebuilding < rotating) {
    truncate(positions.front());
    return;
  }
  for (auto position = positions.rbegin(); position != positions.rend(); ++position) {
    remove(*position);
  }
}

void Cholesky::remove(Index position) {
  const Index k = size();
  Vector spill = Eigen::Map<Vector>(&lower_(0, position), k);
  for (Index c = 0; c < position; ++c) {
    std::copy(&lower_(position + 1, c), &lower_(k, c), &lower_(position, c));
  }
  for (Index c = position + 1; c < k; ++c) {
    const double inverse = 1 / std::sqrt(lower_(c, c) * lower_(c, c) + spill[c] * spill[c]);
    runtime_.kernels->rotate(&lower_(c, c), &spill[c], k - c, lower_(c, c) * inverse,
                             spill[c] * inverse);
    std::copy(&lower_(c, c), &lower_(k, c), &lower_(c - 1, c - 1));
    inverse_pivots_[c] = inverse;
  }
  members_.erase(members_.begin() + position);
  added_.erase(added_.begin() + position);
  is_radial_.erase(is_radial_.begin() + position);
  inverse_pivots_.erase(inverse_pivots_.begin() + position);
}

Index Cholesky::append(const Index* slots, Index count, const Curvature& added) {
  constexpr double kSmallestPivot = 1e-11;
  const auto entry = [&](Index a, Index b) { return gram_.entry(a, b) - added.coupling(b, a); };
  const Index old = size();
  Matrix rows = Matrix::Zero(old + Square::kSpare, count);
  for (Index c = 0; c < count; ++c) {
    for (Index at = 0; at < old; ++at) rows(at, c) = entry(members_[at], slots[c]);
  }
  forward(rows);
  for (Index c = 0; c < count; ++c) {
    const Index slot = slots[c];
    double* row = &rows(0, c);
    for (Index before = 0, at = old; before < c; ++before, ++at) {
      const double explained = runtime_.kernels->dot(&rows(0, before), row, at);
      row[at] = (entry(slots[before], slot) - explained) * inverse_pivots_[at];
    }
    const double pivot =
        entry(slot, slot) + added.diagonal[slot] - runtime_.kernels->dot(row, row, size());
    if (!(pivot > kSmallestPivot * gram_.entry(slot, slot))) return slot;
    for (Index at = 0; at < size(); ++at) lower_(size(), at) = row[at];
    lower_(size(), size()) = std::sqrt(pivot);
    inverse_pivots_.push_back(1 / std::sqrt(pivot));
    added_.push_back(added.diagonal[slot]);
    is_radial_.push_back(added.is_radial(slot) ? 1 : 0);
    members_.push_back(slot);
  }
  return kNone;
}

// Columns [first, first + kPanel), below their diagonal block.
Panel Cholesky::panel_below(Index first) const {
  Panel panel;
  panel.rows = round_up(std::max<Index>(size() - first - kPanel, 0), kPadding);
  for (Index c = 0; c < kPanel; ++c) panel.values[c] = &lower_(first + kPanel, first + c);
  return panel;
}

// Solves L x = side for up to kPadding sides. Their spare rows are overwritten.
void Cholesky::forward(Matrix& sides) const {
  std::array<double, kPanel * kPadding> factors{};
  for (Index first = 0; first < size(); first += kPanel) {
    const Index end = std::min(first + kPanel, size());
    for (Index v = 0; v < sides.cols(); ++v) {
      double* x = &sides(0, v);
      for (Index row = first; row < end; ++row) {
        double sum = x[row];
        for (Index c = first; c < row; ++c) sum -= lower_(row, c) * x[c];
        x[row] = sum * inverse_pivots_[row];
        factors[kPanel * v + row - first] = -x[row];
      }
    }
    if (end == size()) return;
    runtime_.kernels->combine(panel_below(first), factors.data(),
                              {&sides(end, 0), sides.rows(), sides.cols()});
  }
}

}  // namespace updasc
