#include "solver/local_scanner.h"

namespace updasc {

ScanResult LocalScanner::scan(const ScanRequest& request) {
  for (const Index j : request.skipped) columns_.ignore(j);
  std::vector<Sifted> sifted = sift(request, allowances(request));
  Index doubted = 0;
  for (const Sifted& list : sifted) doubted += list.is_blended ? length(list.suspects) : 0;
  // The forecast failed so badly that a second pass, without blends, is cheaper.
  if (doubted > design_.cols() / 2) sifted = sift(request, Vector::Zero(request.residuals.cols()));
  for (const Index j : request.skipped) columns_.watch(j);

  ScanResult result(sifted.size());
  for (Index i = 0; i < length(sifted); ++i) {
    const Probe& probe = request.probes[i];
    if (sifted[i].is_exact) {
      for (const Suspect& found : sifted[i].suspects) {
        result[i].push_back({found.column, found.upper});
      }
    } else if (!sifted[i].suspects.empty()) {
      result[i] = confirm(std::move(sifted[i].suspects), request.residuals.col(probe.residual),
                          probe, request.limit);
    }
    keep_strongest(result[i], request.limit);
  }
  residuals_seen_ += request.residuals.cols();
  note_crowd(request, result.back());
  return result;
}

void LocalScanner::note_crowd(const ScanRequest& request, const Candidates& strongest) {
  const Probe& probe = request.probes.back();
  const double unit = columns_.entry_reach(probe, columns_.keenest) /
                      design_.residual_norm(request.residuals.col(probe.residual));
  crowd_ = length(strongest) == request.limit ? strongest.back().score * unit
                                              : std::min(crowd_, probe.floor * unit);
}

// A blend may miss its residual by what lies between the crowd and the threshold. This is only a
// forecast: where it is wrong, more columns need exact products.
Vector LocalScanner::allowances(const ScanRequest& request) const {
  Vector allowed = Vector::Zero(request.residuals.cols());
  if (design_.needs_holding() || allowed.size() <= 2) return allowed;
  allowed.setConstant(kInfinity);
  for (const Probe& probe : request.probes) {
    allowed[probe.residual] = std::min(allowed[probe.residual],
                                       probe.floor * columns_.entry_reach(probe, columns_.keenest));
  }
  for (Index r = 0; r < allowed.size(); ++r) {
    allowed[r] -= 1.15 * crowd_ * design_.residual_norm(request.residuals.col(r));
  }
  return allowed;
}

std::vector<LocalScanner::Sifted> LocalScanner::sift(const ScanRequest& request,
                                                     const Vector& allowed) {
  const Runtime& runtime = design_.runtime();
  const Anchors anchors =
      choose_anchors(request.residuals, design_.inverse_weights(), allowed, *runtime.kernels);
  const bool blended = length(anchors.residuals) < request.residuals.cols();
  Matrix chosen(design_.rows(), blended ? length(anchors.residuals) : 0);
  for (Index a = 0; a < chosen.cols(); ++a) {
    chosen.col(a) = request.residuals.col(anchors.residuals[a]);
  }
  const Matrix& vectors = blended ? chosen : request.residuals;
  const std::unique_ptr<Products> estimates = design_.estimates(vectors);
  const SievePass pass{request.probes, anchors, *estimates, vectors.colwise().sum(),
                       advance_drift(request.residuals)};

  std::vector<Shortlist> lists;
  for (const Probe& probe : request.probes) lists.emplace_back(probe.floor, request.limit);
  const auto sift_piece = [&](Index begin, Index end) {
    std::vector<Shortlist> own;
    own.reserve(lists.size());
    Runtime::exclusively([&] {
      for (const Shortlist& list : lists) own.emplace_back(list.floor(), request.limit);
    });
    sift_columns(columns_, pass, begin, end, own);
    Runtime::exclusively([&] {
      for (Index i = 0; i < length(lists); ++i) lists[i].absorb(own[i]);
    });
  };
  const Index piece = std::clamp<Index>((Index{1} << 22) / design_.column_cost(), 4 * kBlock, 4096);
  runtime.for_pieces(design_.cols(), piece / kBlock * kBlock, design_.column_cost(), sift_piece);

  std::vector<Sifted> sifted;
  for (Index i = 0; i < length(lists); ++i) {
    const bool at_anchor = anchors.blends[request.probes[i].residual].is_anchor();
    sifted.push_back({lists[i].finish(), at_anchor && estimates->is_exact(), !at_anchor});
  }
  return sifted;
}

Vector LocalScanner::advance_drift(const Matrix& residuals) {
  if (last_residual_.size() == 0) last_residual_ = residuals.col(0);
  Vector drifts(residuals.cols());
  for (Index i = 0; i < residuals.cols(); ++i) {
    const double distance = design_.residual_norm(residuals.col(i) - last_residual_);
    // Rounded upward, so that adding and removing the drift never tightens a bound.
    drifts[i] = (columns_.drift + distance) * (1 + 1e-14);
  }
  last_residual_ = residuals.rightCols(1);
  columns_.drift = drifts[residuals.cols() - 1];
  return drifts;
}

// The most promising suspects go first: their exact scores rule out most of the others.
Candidates LocalScanner::confirm(std::vector<Suspect> suspects, const MatrixView& residual,
                                 const Probe& probe, Index limit) {
  const Index number = residuals_seen_ + probe.residual;
  const Moments& moments = design_.moments();
  const double total = residual.sum();
  const double usual_entry = columns_.entry_reach(probe, columns_.keenest);
  Candidates confirmed;
  const auto score_exactly = [&](const Indices& columns) {
    Indices unknown;
    std::copy_if(columns.begin(), columns.end(), std::back_inserter(unknown),
                 [&](Index j) { return std::exchange(known_at_[j], number) != number; });
    if (!unknown.empty()) {
      const Matrix products = design_.cross(unknown, residual);
      for (Index c = 0; c < length(unknown); ++c) {
        const Index j = unknown[c];
        const double product = products(0, c) + columns_.scaling.shift(moments, j) * total;
        exact_reach_[j] = std::abs(product) * columns_.reach_per_product[j];
      }
    }
    for (const Index j : columns) {
      const double entry =
          columns_.alike ? usual_entry : columns_.entry_reach(probe, columns_.kind(j));
      const double score = exact_reach_[j] / entry;
      if (score > probe.floor) confirmed.push_back({j, score});
    }
  };

  const auto middle = suspects.begin() + std::min(limit + limit / 4, length(suspects));
  std::nth_element(suspects.begin(), middle, suspects.end(),
                   [](const Suspect& a, const Suspect& b) { return a.upper > b.upper; });
  Indices columns;
  for (auto at = suspects.begin(); at != middle; ++at) columns.push_back(at->column);
  score_exactly(columns);
  keep_strongest(confirmed, limit);

  const double lowest = length(confirmed) == limit ? below_ties(confirmed.back().score) : 0;
  columns.clear();
  for (auto at = middle; at != suspects.end(); ++at) {
    if (at->upper >= lowest) columns.push_back(at->column);
  }
  score_exactly(columns);
  return confirmed;
}

}  // namespace updasc
