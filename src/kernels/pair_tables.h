// A faster code_cross() where vectors can neither look bytes up nor multiply them.
// Included as loops.h is.
//
// Two samples have 16 pairs of codes. What each pair adds to the sums of four limbs is tabled once
// for all columns, so that a column costs one addition for two samples: the "four Russians" method.

// A table's entry has two fields for each limb: its products with the counts of alleles, and its
// sum over the missing.
using PairTable = std::array<Pairs, 16>;
inline constexpr Index kTableLimbs = 4;
// The tables of this many bytes fit the nearest cache, and their sums 16 bits.
inline constexpr Index kTableBytes = 32;
// Those of the low halves of the bytes, and then of the high halves.
using PairTables = std::array<PairTable, 2 * kTableBytes>;

using TableLimbs = std::array<const std::int8_t*, kTableLimbs>;

// Four bytes of each limb.
inline SumBits gather(const TableLimbs& limbs, Index at) {
  const auto word = [&](Index v) {
    return load_word(reinterpret_cast<const std::uint8_t*>(limbs[v] + at), 0);
  };
  return SumBits{word(0), word(1), word(2), word(3)};
}

// What each code adds, for the sample in the highest of those bytes.
inline std::array<Pairs, 4> by_code(SumBits bytes) {
  const Pairs missing = reinterpret_cast<Pairs>(bytes & 0xff000000) >> 8;
  const auto one = reinterpret_cast<Pairs>(reinterpret_cast<SumBits>(missing) >> 16);
  return {one + one, missing, one, Pairs{}};
}

inline void fill_tables(const TableLimbs& limbs, Index first, PairTables& tables) {
  for (Index t = 0; t < length(tables); t += 4) {
    const Index at = first + t / kTableBytes * 2 * kByteBlock + t % kTableBytes;
    const SumBits lower = gather(limbs, at);
    const SumBits higher = gather(limbs, at + kByteBlock);
#pragma GCC unroll 4
    for (Index byte = 0; byte < 4; ++byte) {
      const std::array<Pairs, 4> low = by_code(lower << (24 - 8 * byte));
      const std::array<Pairs, 4> high = by_code(higher << (24 - 8 * byte));
#pragma GCC unroll 16
      for (Index pair = 0; pair < 16; ++pair)
        tables[t + byte][pair] = low[pair & 3] + high[pair >> 2];
    }
  }
}

// For each half of a column's bytes, the offset of its entry in its table.
using PairOffsets = std::array<std::uint8_t, 2 * kTableBytes>;

inline void find_offsets(const std::uint8_t* packed, PairOffsets& offsets) {
  static_assert(sizeof(Pairs) == 16);
#pragma GCC unroll 2
  for (Index i = 0; i < kTableBytes; i += kByteLanes) {
    const Bytes codes = load_bytes(packed + i);
    const Bytes low = reinterpret_cast<Bytes>(reinterpret_cast<Words>(codes) << 4) & 0xf0;
    const Bytes high = codes & 0xf0;
    std::memcpy(&offsets[i], &low, sizeof low);
    std::memcpy(&offsets[kTableBytes + i], &high, sizeof high);
  }
}

inline Pairs sum_entries(const PairTables& tables, const PairOffsets& offsets) {
  Pairs sums[4] = {};
#pragma GCC unroll 64
  for (Index t = 0; t < 2 * kTableBytes; ++t) {
    const auto* table = reinterpret_cast<const char*>(tables[t].data());
    sums[t % 4] += *reinterpret_cast<const Pairs*>(table + offsets[t]);
  }
  return sums[0] + sums[1] + sums[2] + sums[3];
}

inline void tabled_code_cross(const CodeColumns& columns, Strided<const std::int8_t> limbs,
                              double* out) {
  constexpr Index kAhead = 2 * kByteBlock;
  const Index whole = columns.bytes / kByteBlock * kByteBlock;
  PairTables tables;
  std::array<PairOffsets, kBlock> offsets;
  for (Index first = 0; first < limbs.count; first += kTableLimbs) {
    // Tables that are half empty lose to plain products.
    if (2 * (limbs.count - first) <= kTableLimbs) {
      code_cross(columns, {limbs.data + first * limbs.stride, limbs.stride, limbs.count - first},
                 out + kBlock * first);
      return;
    }
    TableLimbs own{};
    for (Index v = 0; v < kTableLimbs; ++v) {
      own[v] = limbs.data + std::min(first + v, limbs.count - 1) * limbs.stride;
    }
    ByteSum alleles[kBlock] = {};
    ByteSum missing[kBlock] = {};
    for (Index i = 0; i < round_up(columns.bytes, kByteBlock); i += kTableBytes) {
      for (Index c = 0; c < columns.count; ++c) {
        find_offsets(i < whole ? columns.packed[c] + i : columns.last[c] + (i - whole), offsets[c]);
      }
      fill_tables(own, i / kByteBlock * kCodeBlock + i % kByteBlock, tables);
      for (Index c = 0; c < columns.count; ++c) {
        __builtin_prefetch(columns.packed[c] + i + kAhead, 0, 2);
        const Pairs sums = sum_entries(tables, offsets[c]);
        alleles[c] += low_fields(sums);
        missing[c] += high_fields(sums);
      }
    }
    for (Index v = 0; v < std::min(kTableLimbs, limbs.count - first); ++v) {
      for (Index c = 0; c < columns.count; ++c) {
        out[kBlock * (first + v) + c] +=
            columns.values[c].allele * alleles[c][v] + columns.values[c].missing * missing[c][v];
      }
    }
  }
}
