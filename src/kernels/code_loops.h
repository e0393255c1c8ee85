// The loops over 2-bit codes. Part of loops.h.

// kPanel of some CodeColumns.
struct CodePanel {
  std::array<const std::uint8_t*, kPanel> packed{};
  std::array<const std::uint8_t*, kPanel> last{};
  std::array<const std::uint8_t*, kPanel> ahead{};  // as many bytes worth prefetching
  std::array<ByteTable, kPanel> tables{};
  Index bytes = 0;
};

template <Index Count>
UPDASC_TARGET inline void code_cross_tile(const CodePanel& panel, const std::int8_t* limbs,
                                          Index stride, double* out) {
  ByteSum sums[Count][kPanel] = {};
  Lookup lookups[kPanel];
#pragma GCC unroll 4
  for (Index c = 0; c < kPanel; ++c) lookups[c] = make_lookup(panel.tables[c]);
  const Index whole = panel.bytes / kByteBlock * kByteBlock;
  for (Index i = 0; i < round_up(panel.bytes, kByteBlock); i += kByteLanes) {
    const std::int8_t* block = limbs + i / kByteBlock * kCodeBlock + i % kByteBlock;
    Bytes codes[kPanel];
#pragma GCC unroll 4
    for (Index c = 0; c < kPanel; ++c) {
      __builtin_prefetch(panel.ahead[c] + i, 0, 2);
      codes[c] = load_bytes(i < whole ? panel.packed[c] + i : panel.last[c] + (i - whole));
    }
#pragma GCC unroll 1
    for (int slot = 0; slot < 4; ++slot, block += kByteBlock) {
#pragma GCC unroll 4
      for (Index c = 0; c < kPanel; ++c) {
        const Bytes values = look_up(codes[c], lookups[c]);
#pragma GCC unroll 4
        for (Index v = 0; v < Count; ++v) {
          sums[v][c] = multiply_add(sums[v][c], values, block + v * stride);
        }
      }
    }
  }
#pragma GCC unroll 4
  for (Index v = 0; v < Count; ++v) {
    add_totals(sums[v][0], sums[v][1], sums[v][2], sums[v][3], out + kBlock * v);
  }
}

UPDASC_TARGET inline void code_cross(const CodeColumns& columns, Strided<const std::int8_t> limbs,
                                     double* out) {
  CodePanel panel;
  panel.bytes = columns.bytes;
  for (Index c = 0; c < columns.count; c += kPanel) {
    for (Index lane = 0; lane < kPanel; ++lane) {
      const Index at = std::min(c + lane, columns.count - 1);
      panel.packed[lane] = columns.packed[at];
      panel.last[lane] = columns.last[at];
      panel.ahead[lane] = columns.packed[std::min(at + kPanel, columns.count - 1)];
      panel.tables[lane] = columns.values[at].table();
    }
    // Decoding again costs more than sums that do not fit in registers.
    in_tiles<4>(limbs.count, [&](auto count, Index v) {
      code_cross_tile<count>(panel, limbs.data + v * limbs.stride, limbs.stride,
                             out + kBlock * v + c);
    });
  }
}

UPDASC_TARGET inline void unpack_bytes(const std::uint8_t* packed, Index bytes, ByteTable table,
                                       std::uint8_t* out) {
  const Lookup lookup = make_lookup(table);
  for (Index i = 0; i < bytes; i += kByteLanes) {
    std::uint8_t* block = out + i / kByteBlock * kCodeBlock + i % kByteBlock;
    Bytes codes = load_bytes(packed + i);
    for (Index slot = 0; slot < 4; ++slot) {
      const Bytes values = look_up(codes, lookup);
      std::memcpy(block + slot * kByteBlock, &values, sizeof values);
    }
  }
}

// decode() takes a word of this many codes, as kWordParts vectors.
inline constexpr Index kWordCodes = 16;
inline constexpr Index kWordParts = kWordCodes / kLanes;

UPDASC_TARGET inline std::uint32_t load_word(const std::uint8_t* packed, Index row) {
  std::uint32_t word = 0;
  std::memcpy(&word, packed + row / 4, sizeof word);
  return word;
}

inline double value_at(const std::uint8_t* packed, Index row, const ValueTable& table) {
  return table[packed[row / 4] >> (2 * (row % 4)) & 3];
}

UPDASC_TARGET inline void unpack_doubles(const std::uint8_t* packed, Index bytes,
                                         const ValueTable& table, double* out) {
  const LaneTable lanes = make_lane_table(table);
  Index i = 0;
  for (; i + kWordCodes <= 4 * bytes; i += kWordCodes) {
    const std::uint32_t word = load_word(packed, i);
#pragma GCC unroll 8
    for (Index part = 0; part < kWordParts; ++part) {
      store(out + i + part * kLanes, decode(word, part, lanes));
    }
  }
  for (; i < 4 * bytes; ++i) out[i] = value_at(packed, i, table);
}

// GCC drops calls to a function that only prefetches, unless it must inline it.
UPDASC_TARGET __attribute__((always_inline)) inline void prefetch_codes(const ValuePanel& panel,
                                                                        Index row) {
  if (row % kCodeBlock != 0) return;
#pragma GCC unroll 4
  for (Index c = 0; c < kPanel; ++c) __builtin_prefetch(panel.ahead[c] + row / 4);
}

template <typename Value>
UPDASC_TARGET inline auto make_table(const ValueTable& table) {
  if constexpr (std::is_same_v<Value, float>) {
    return make_float_table(table);
  } else {
    return make_lane_table(table);
  }
}

template <Index Count, typename Value>
UPDASC_TARGET inline void code_dot_tile(const ValuePanel& panel, const Value* vectors, Index stride,
                                        double* out) {
  using Items = decltype(load(vectors));
  constexpr Index kItems = sizeof(Items) / sizeof(Value);
  decltype(make_table<Value>({})) tables[kPanel];
#pragma GCC unroll 4
  for (Index c = 0; c < kPanel; ++c) tables[c] = make_table<Value>(panel.tables[c]);
  Items sums[Count][kPanel] = {};
  Index i = 0;
  for (; i + kWordCodes <= panel.rows; i += kWordCodes) {
    prefetch_codes(panel, i);
#pragma GCC unroll 8
    for (Index part = 0; part < kWordCodes / kItems; ++part) {
#pragma GCC unroll 4
      for (Index c = 0; c < kPanel; ++c) {
        const Items column = decode(load_word(panel.packed[c], i), part, tables[c]);
#pragma GCC unroll 4
        for (Index v = 0; v < Count; ++v) {
          sums[v][c] += column * load(vectors + v * stride + i + part * kItems);
        }
      }
    }
  }
#pragma GCC unroll 16
  for (Index at = 0; at < Count * kPanel; ++at) {
    out[kBlock * (at / kPanel) + at % kPanel] += total(sums[at / kPanel][at % kPanel]);
  }
  for (; i < panel.rows; ++i) {
    for (Index c = 0; c < kPanel; ++c) {
      const double value = value_at(panel.packed[c], i, panel.tables[c]);
      for (Index v = 0; v < Count; ++v) out[kBlock * v + c] += value * vectors[v * stride + i];
    }
  }
}

template <typename Value>
UPDASC_TARGET inline void code_dot(const ValuePanel& panel, Strided<const Value> vectors,
                                   double* out) {
  in_tiles<kTile>(vectors.count, [&](auto count, Index v) {
    code_dot_tile<count>(panel, vectors.data + v * vectors.stride, vectors.stride,
                         out + kBlock * v);
  });
}

template <Index Count, typename Value>
UPDASC_TARGET inline void code_combine_tile(const ValuePanel& source, const double* coefficients,
                                            Value* vectors, Index stride) {
  // Local copies: the stores below could otherwise alias them.
  ValuePanel panel = source;
  Value factors[Count * kPanel];
  std::copy_n(coefficients, Count * kPanel, factors);
  using Items = decltype(load(vectors));
  constexpr Index kItems = sizeof(Items) / sizeof(Value);
  decltype(make_table<Value>({})) tables[kPanel];
#pragma GCC unroll 4
  for (Index c = 0; c < kPanel; ++c) {
    // One vector's coefficients fit in the tables, which spares the multiplications.
    for (double& value : panel.tables[c]) value *= Count == 1 ? factors[c] : 1;
    tables[c] = make_table<Value>(panel.tables[c]);
  }
  const auto factor = [&](Index v, Index c) { return Count == 1 ? 1 : factors[kPanel * v + c]; };
  Index i = 0;
  for (; i + kWordCodes <= panel.rows; i += kWordCodes) {
    prefetch_codes(panel, i);
    std::uint32_t words[kPanel];
#pragma GCC unroll 4
    for (Index c = 0; c < kPanel; ++c) words[c] = load_word(panel.packed[c], i);
#pragma GCC unroll 8
    for (Index part = 0; part < kWordCodes / kItems; ++part) {
      Items columns[kPanel];
#pragma GCC unroll 4
      for (Index c = 0; c < kPanel; ++c) columns[c] = decode(words[c], part, tables[c]);
#pragma GCC unroll 4
      for (Index v = 0; v < Count; ++v) {
        Value* const at = vectors + v * stride + i + part * kItems;
        Items sum = load(at);
#pragma GCC unroll 4
        for (Index c = 0; c < kPanel; ++c) sum += factor(v, c) * columns[c];
        store(at, sum);
      }
    }
  }
  for (; i < panel.rows; ++i) {
    for (Index c = 0; c < kPanel; ++c) {
      const auto value = static_cast<Value>(value_at(panel.packed[c], i, panel.tables[c]));
      for (Index v = 0; v < Count; ++v) vectors[v * stride + i] += factor(v, c) * value;
    }
  }
}

template <typename Value>
UPDASC_TARGET inline void code_combine(const ValuePanel& panel, const double* coefficients,
                                       Strided<Value> vectors) {
  in_tiles<kTile>(vectors.count, [&](auto count, Index v) {
    code_combine_tile<count>(panel, coefficients + kPanel * v, vectors.data + v * vectors.stride,
                             vectors.stride);
  });
}

// The codes of 24 values are summed as the base-4 digits of one double.
UPDASC_TARGET inline bool pack_counts(const double* x, Index n, std::uint8_t* packed) {
  constexpr Index kDigits = 24;
  double places[kDigits] = {1};
  for (Index digit = 1; digit < kDigits; ++digit) places[digit] = 4 * places[digit - 1];
  Lanes wrong{};
  for (Index i = 0; i < n; i += kDigits) {
    const Index count = std::min(kDigits, n - i);
    const double* from = x + i;
    double last[kDigits];
    if (count < kDigits) {
      std::fill(std::copy_n(from, count, last), last + kDigits, 0.0);
      from = last;
    }
    Lanes digits{};
#pragma GCC unroll 12
    for (Index at = 0; at < kDigits; at += kLanes) {
      prefetch_stream(x, i + at);
      const Lanes value = load(from + at);
      const Lanes root = value * (value - 1) * (value - 2);
      wrong = root == 0 ? wrong : Lanes{} + 1;
      // 0, 1 and 2 have the codes 3, 2 and 0.
      const Lanes code = root == 0 ? 3 - value * (value + 1) * 0.5 : Lanes{};
      digits += code * load(places + at);
    }
    const auto codes = static_cast<std::int64_t>(total(digits));
#pragma GCC unroll 6
    for (Index byte = 0; byte < kDigits / 4; ++byte) {
      if (4 * byte < count) packed[i / 4 + byte] = static_cast<std::uint8_t>(codes >> (8 * byte));
    }
  }
  return total(wrong) == 0;
}

using Words = std::uint64_t __attribute__((vector_size(sizeof(Lanes))));
inline constexpr Index kWordBytes = sizeof(Words);

UPDASC_TARGET inline Words load_words(const std::uint8_t* from) {
  Words words;
  std::memcpy(&words, from, sizeof words);
  return words;
}

// Adds neighbouring fields of `Bits` bits, into fields twice as wide.
template <int Bits>
UPDASC_TARGET inline Words widen(Words fields) {
  constexpr std::uint64_t kLower = ~std::uint64_t{0} / ((std::uint64_t{1} << Bits) + 1);
  return (fields & kLower) + (fields >> Bits & kLower);
}

// Counts are kept in the narrowest fields that cannot overflow: 3 vectors in two bits, then 21
// such sums in a byte.
UPDASC_TARGET inline CodeCounts count_codes(const std::uint8_t* packed, const std::uint8_t* mask,
                                            Index bytes) {
  constexpr Index kStep = 3 * kWordBytes;
  constexpr Index kAhead = 2048;
  Words totals[4] = {};
  for (Index i = 0; i < bytes;) {
    Words in_bytes[4] = {};
    for (const Index end = std::min(bytes, i + 21 * kStep); i < end; i += kStep) {
      const std::uint8_t* codes_from = packed + i;
      const std::uint8_t* mask_from = mask + i;
      std::uint8_t last[2][kStep];
      if (i + kStep > bytes) {
        std::memset(last, 0, sizeof last);
        codes_from = static_cast<std::uint8_t*>(std::memcpy(last[0], codes_from, bytes - i));
        mask_from = static_cast<std::uint8_t*>(std::memcpy(last[1], mask_from, bytes - i));
      }
      Words in_pairs[4] = {};
#pragma GCC unroll 3
      for (Index at = 0; at < kStep; at += kWordBytes) {
        __builtin_prefetch(packed + i + at + kAhead);
        const Words codes = load_words(codes_from + at);
        const Words kept = load_words(mask_from + at);
        in_pairs[0] += kept;
        in_pairs[1] += codes & kept;
        in_pairs[2] += codes >> 1 & kept;
        in_pairs[3] += codes & codes >> 1 & kept;
      }
#pragma GCC unroll 4
      for (Index kind = 0; kind < 4; ++kind) in_bytes[kind] += widen<4>(widen<2>(in_pairs[kind]));
    }
#pragma GCC unroll 4
    for (Index kind = 0; kind < 4; ++kind) {
      totals[kind] += widen<32>(widen<16>(widen<8>(in_bytes[kind])));
    }
  }
  CodeCounts found{};
  for (Index kind = 0; kind < 4; ++kind) {
    for (Index lane = 0; lane < kLanes; ++lane)
      found[kind] += static_cast<Index>(totals[kind][lane]);
  }
  const auto [all, low, high, both] = found;
  return {all - low - high + both, low - both, high - both, both};
}

// Each lane takes a word of one column's codes, and gives them up one by one.
UPDASC_TARGET inline void unpack_group(const std::uint8_t* const* packed, const double* means,
                                       Index rows, double* out) {
  constexpr Index kCodes = 4 * sizeof(std::uint64_t);
  for (Index c = 0; c < kGroup; c += kLanes) {
    const Lanes none = -load(means + c);
    for (Index first = 0; first < rows; first += kCodes) {
      std::uint64_t words[kLanes];
#pragma GCC unroll 8
      for (Index lane = 0; lane < kLanes; ++lane) {
        std::memcpy(&words[lane], packed[c + lane] + first / 4, sizeof(std::uint64_t));
      }
      Words codes = load_words(reinterpret_cast<const std::uint8_t*>(words));
#pragma GCC unroll 4
      for (Index row = first; row < first + kCodes; ++row, codes >>= 2) {
        const auto is_low = (codes & 1) != 0;
        const Lanes if_high = is_low ? none : none + 1;
        const Lanes otherwise = is_low ? Lanes{} : none + 2;
        store(out + kGroup * row + c, (codes & 2) != 0 ? if_high : otherwise);
      }
    }
  }
}
