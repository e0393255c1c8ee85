#include "design/float_columns.h"

namespace updasc {

std::vector<FloatColumns::Column> FloatColumns::copy(const Indices& columns) {
  // Most of the copies are of columns that have left.
  if (length(all_values_) > 2 * size_ + (Index{1} << 16)) {
    places_.clear();
    all_rows_.clear();
    all_values_.clear();
  }
  std::vector<Place> own;
  own.reserve(columns.size());
  size_ = 0;
  for (const Index j : columns) {
    const Index key = x_.is_extra(j) ? j : j - j % responses_;
    const auto [entry, is_new] = places_.try_emplace(key);
    if (is_new) entry->second = append(j);
    size_ += own.emplace_back(entry->second).count;
  }
  size_ = std::min(size_, length(all_values_));
  std::vector<Column> found;
  found.reserve(columns.size());
  for (const Place& place : own) {
    found.push_back({place.rows < 0 ? nullptr : all_rows_.data() + place.rows,
                     all_values_.data() + place.values, place.count, place.elsewhere});
  }
  return found;
}

FloatColumns::Place FloatColumns::append(Index column) {
  const Index first = x_.is_extra(column) ? 0 : column % responses_ * rows_;
  std::optional<FewRows> few = x_.few_rows(column, kSparse);
  Vector values;
  if (!few) {
    values = x_.is_extra(column) ? Vector(x_.extra().values.col(column - x_.design_cols()))
                                 : x_.column(column);
    few = FewRows::of(values, first, rows_, kSparse);
  }
  const Place place{few ? length(all_rows_) : -1, length(all_values_),
                    few ? length(few->rows) : rows_, few ? few->elsewhere : 0};
  for (Index at = 0; at < place.count; ++at) {
    if (few) all_rows_.push_back(static_cast<std::int32_t>(few->rows[at] - first));
    all_values_.push_back(
        static_cast<float>(few ? few->values[at] - few->elsewhere : values[first + at]));
  }
  // So that a column without entries still has rows to point at.
  if (few) all_rows_.reserve(1);
  return place;
}

std::array<double, 2> FloatColumns::sums(const Column& column, const float* weights) const {
  if (column.rows == nullptr) return kernels_.float_sums(column.values, weights, rows_);
  float first = 0;
  float second = 0;
  for (Index at = 0; at < column.count; ++at) {
    const float weighted = weights[column.rows[at]] * column.values[at];
    first += weighted;
    second += weighted * column.values[at];
  }
  return {first, second};
}

}  // namespace updasc
