#include "objective/block_model.h"

#include "tuning.h"

namespace updasc {

BlockModel::BlockModel(const Problem& problem) : QuadraticModel(problem) {
  blocks_[0] = nullptr;
  blocks_[problem.x.design_cols()] = nullptr;
  set_point(problem.family.evaluate(Vector::Zero(problem.x.rows())));
  residual_ = point_.residual;
}

void BlockModel::set_point(Evaluation point) {
  point_ = std::move(point);
  mean_curvature_ = point_.curvature.sum();
  for (auto& range : blocks_) range.second.reset();
  blocks_are_current_ = false;
}

// Slow progress may have other causes, as with the Cox model's diagonal, and then the blocks stay.
void BlockModel::expand_at(const Evaluation& at) {
  const double moved = (at.curvature - point_.curvature).cwiseAbs().sum();
  if (moved > tuning::kLeastWeightChange * mean_curvature_) set_point(at);
}

void BlockModel::recenter(const Indices& /*slots*/, const Vector& residual, const Vector& dual) {
  residual_ = residual;
  duals() = dual;
}

void BlockModel::damp(double multiplier) {
  point_.curvature *= multiplier;
  set_point(point_);
}

void BlockModel::add_rows(Index first) {
  duals().conservativeResize(size());
  duals().tail(size() - first).setZero();
  blocks_are_current_ = false;
}

void BlockModel::refresh_dual() { residual_ = problem().family.evaluate(predictor()).residual; }

std::vector<Block*> BlockModel::blocks() {
  if (!std::exchange(blocks_are_current_, true)) update_blocks();
  std::vector<Block*> all;
  for (const auto& range : blocks_) {
    if (range.second) all.push_back(range.second.get());
  }
  return all;
}

void BlockModel::update_blocks() {
  Indices order = slots();
  std::sort(order.begin(), order.end(),
            [&](Index a, Index b) { return (*this)[a].column < (*this)[b].column; });
  Indices columns(order.size());
  for (Index at = 0; at < size(); ++at) columns[at] = (*this)[order[at]].column;
  Index begin = 0;
  for (auto range = blocks_.begin(); range != blocks_.end(); ++range) {
    const auto range_end = [&]() -> Index {
      if (std::next(range) == blocks_.end()) return size();
      return std::lower_bound(columns.begin(), columns.end(), std::next(range)->first) -
             columns.begin();
    };
    if (!problem().x.is_extra(range->first)) split(columns, begin, range_end());
    const Index end = range_end();
    update_block(range->second, {columns.begin() + begin, columns.begin() + end},
                 {order.begin() + begin, order.begin() + end});
    begin = end;
  }
}

// Linked columns are neighbours, so a range is cut at the widest gap near its middle.
void BlockModel::split(const Indices& columns, Index begin, Index end) {
  while (end - begin > tuning::kLargestBlock) {
    const Index third = (end - begin) / 3;
    Index cut = begin + third;
    for (Index at = cut; at <= end - third; ++at) {
      if (columns[at] - columns[at - 1] > columns[cut] - columns[cut - 1]) cut = at;
    }
    blocks_[(columns[cut - 1] + columns[cut] + 1) / 2] = nullptr;
    end = cut;
  }
}

// `columns` are sorted, and `slots` are theirs.
void BlockModel::update_block(std::unique_ptr<Block>& block, const Indices& columns,
                              const Indices& slots) {
  if (columns.empty()) {
    block.reset();
    return;
  }
  runtime().poll();
  if (!block) block = std::make_unique<Block>(problem(), point_);
  std::vector<std::uint8_t> present(columns.size());
  const auto position = [&](Index j) {
    return std::lower_bound(columns.begin(), columns.end(), j) - columns.begin();
  };
  Indices kept;
  for (Index s = 0; s < block->size(); ++s) {
    const Index at = position((*block)[s].column);
    if (at == length(columns) || columns[at] != (*block)[s].column) continue;
    kept.push_back(s);
    present[at] = 1;
  }
  if (length(kept) < block->size()) block->keep(kept);
  Indices joining;
  for (Index at = 0; at < length(columns); ++at) {
    if (present[at] == 0) joining.push_back(columns[at]);
  }
  if (!joining.empty()) block->append(joining);
  block->slots_in_set = block->columns();
  for (Index& entry : block->slots_in_set) entry = slots[position(entry)];
}

}  // namespace updasc
