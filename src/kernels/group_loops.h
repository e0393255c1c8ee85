// The loops over vectors that are stored in groups, row by row. Part of loops.h.

inline constexpr Index kParts = kGroup / kLanes;

UPDASC_TARGET inline void fill_group(const Panel& source, const double* weights, double* out) {
  using Row = double __attribute__((vector_size(kPanel * sizeof(double))));
  constexpr Index kAhead = 128;
  const Panel panel = source;
  const Row centers{panel.centers[0], panel.centers[1], panel.centers[2], panel.centers[3]};
#pragma GCC unroll 4
  for (Index i = 0; i < panel.rows; ++i) {
    __builtin_prefetch(panel.values[i & (kPanel - 1)] + i + kAhead);
    const Row values{panel.values[0][i], panel.values[1][i], panel.values[2][i],
                     panel.values[3][i]};
    const Row row = weights[i] * (values - centers);
    std::memcpy(out + kGroup * i, &row, sizeof row);
  }
}

// Each entry of a column meets whole vectors of multipliers, so no sum runs across lanes.
template <Index Count>
UPDASC_TARGET inline void group_tile(const Panel& panel, const double* by_row, Index step,
                                     double* out, Index stride) {
  // Rounding errors pile up in a long sum of like terms, so short runs are summed apart.
  constexpr Index kRun = 128;
  constexpr Index kAhead = 64;
  Lanes totals[kPanel][Count] = {};
  for (Index first = 0; first < panel.rows; first += kRun) {
    Lanes sums[kPanel][Count] = {};
    for (Index i = first; i < std::min(first + kRun, panel.rows); ++i) {
      __builtin_prefetch(panel.values[i & (kPanel - 1)] + i + kAhead);
#pragma GCC unroll 4
      for (Index c = 0; c < kPanel; ++c) {
        const double value = panel.values[c][i] - panel.centers[c];
#pragma GCC unroll 4
        for (Index v = 0; v < Count; ++v)
          sums[c][v] += value * load(by_row + v * step + kGroup * i);
      }
    }
#pragma GCC unroll 16
    for (Index at = 0; at < kPanel * Count; ++at) {
      totals[at / Count][at % Count] += sums[at / Count][at % Count];
    }
  }
  for (Index c = 0; c < kPanel; ++c) {
    for (Index v = 0; v < Count; ++v) {
      double* sum = out + c * stride + v * kLanes;
      store(sum, load(sum) + totals[c][v]);
    }
  }
}

UPDASC_TARGET inline void group_cross(const Panel& panel, Strided<const double> groups, double* out,
                                      Index stride) {
  const Index step = kParts == 1 ? groups.stride : kLanes;
  in_tiles<kTile>(kParts * groups.count, [&](auto count, Index part) {
    const double* by_row = groups.data + part / kParts * groups.stride + part % kParts * kLanes;
    group_tile<count>(panel, by_row, step, out + part * kLanes, stride);
  });
}

UPDASC_TARGET inline void add_entry(SparseColumn column, Index entry, const double* by_row,
                                    Lanes* sums) {
  const double value = column.values[entry] - column.center;
  const double* row = by_row + kGroup * column.rows[entry];
#pragma GCC unroll 4
  for (Index part = 0; part < kParts; ++part) sums[part] += value * load(row + part * kLanes);
}

UPDASC_TARGET inline void sparse_cross(SparseColumn column, const double* by_row, double* out) {
  // Several running sums, since each addition waits for the one before.
  constexpr Index kChains = kParts == 1 ? 4 : 2;
  Lanes sums[kChains][kParts] = {};
  Index entry = 0;
  for (; entry + kChains <= column.count; entry += kChains) {
#pragma GCC unroll 4
    for (Index chain = 0; chain < kChains; ++chain) {
      add_entry(column, entry + chain, by_row, sums[chain]);
    }
  }
  for (; entry < column.count; ++entry) add_entry(column, entry, by_row, sums[0]);
#pragma GCC unroll 4
  for (Index part = 0; part < kParts; ++part) {
#pragma GCC unroll 4
    for (Index chain = 1; chain < kChains; ++chain) sums[0][part] += sums[chain][part];
    store(out + part * kLanes, sums[0][part]);
  }
}

UPDASC_TARGET inline void solve_group(const SparseTriangle& triangle, double* by_row, double* out) {
  const std::int32_t* const order = triangle.order.data();
  const std::int32_t* const starts = triangle.starts.data();
  const std::int32_t* const columns = triangle.columns.data();
  const double* const values = triangle.values.data();
  const Index steps = length(triangle.order);
  Lanes squares[kParts] = {};
  for (Index step = 0; step < steps; ++step) {
    const Index diagonal = starts[step + 1] - 1;
#pragma GCC unroll 4
    for (Index part = 0; part < kParts; ++part) {
      double* const lanes = by_row + part * kLanes;
      Lanes solution = load(lanes + kGroup * order[step]);
      for (Index entry = starts[step]; entry < diagonal; ++entry) {
        solution -= values[entry] * load(lanes + kGroup * columns[entry]);
      }
      solution *= values[diagonal];
      store(lanes + kGroup * order[step], solution);
      squares[part] += solution * solution;
    }
  }
  for (Index part = 0; part < kParts; ++part) store(out + part * kLanes, squares[part]);
}
