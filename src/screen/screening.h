#pragma once

#include "screen/knots.h"
#include "screen/scan.h"
#include "screen/shortlist.h"

namespace updasc {

// A penalty factor and a mean square. Most columns share them, and so their thresholds.
using ColumnKind = std::pair<double, double>;

// What the scans of one design know of its columns, padded to whole blocks.
struct ScreenedColumns {
  ScreenedColumns(const Design& scanned, const ColumnPenalties& column_penalties,
                  Scaling model_scaling);

  // The value of |d_j| / norm_j at which a column scores 1.
  double entry(const KktCheck& check, ColumnKind kind) const {
    return check.entry(penalties.penalty, kind.first, kind.second) / std::sqrt(kind.second);
  }
  // Whether scans look at column j. They never look at an unpenalized one, which is always in the
  // working set, nor at an excluded or constant one. A group's first column stands for it.
  void set_screened(Index j, bool screened);

  const Design& design;
  const ColumnPenalties& penalties;
  Scaling scaling;
  std::vector<ColumnKind> kinds;
  std::vector<std::int32_t> kind_of;
  ColumnKind likeliest{1, 1};  // about the kind with the lowest threshold
  Vector shifts;
  Vector unit_scales;  // from a product with the stored column to d_j / norm_j; 0 if not screened
};

// For groups and limits, estimates of what each group sets against its threshold, at its first
// column. That pull is a norm, so the screening rule holds for it as for one |d_j|.
class Pulls final : public Products {
 public:
  // `totals` are the sums of the vectors that `products` are with.
  Pulls(const ScreenedColumns& columns, std::unique_ptr<Products> products, Vector totals)
      : columns_(columns), products_(std::move(products)), totals_(std::move(totals)) {}
  void compute(const Index* columns, Index count, double* values, double* errors) const override;
  bool is_exact() const override { return products_->is_exact(); }

 private:
  const ScreenedColumns& columns_;
  std::unique_ptr<Products> products_;
  Vector totals_;
};

// What all pieces of one scan share.
struct ScreeningPass {
  const std::vector<KktCheck>& checks;
  const Knots& knots;
  const Products& estimates;  // with the knots
  Vector totals;              // of the knots
};

// Adds to each check's list those columns of [begin, end) that the screening rule cannot clear.
// `begin` is a multiple of kBlock.
void screen_columns(const ScreenedColumns& columns, const ScreeningPass& pass, Index begin,
                    Index end, std::vector<Shortlist>& lists);

}  // namespace updasc
