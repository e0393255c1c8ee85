// The loops that take four variants at a time. A byte names a sample's four genotypes, and a table
// has the four variants' sum for every such byte, so one addition does four products. No sum runs
// across lanes, which makes the results the same on every instruction set. Part of loops.h.

using SignedBytes = std::int8_t __attribute__((vector_size(sizeof(Lanes))));
using Shorts = std::int16_t __attribute__((vector_size(sizeof(Lanes))));
using ShortBits = std::uint16_t __attribute__((vector_size(sizeof(Lanes))));
inline constexpr Index kTritParts = kTritSamples / sizeof(Lanes);
inline constexpr Index kEntryParts = kFloatRow / kFloatLanes;

template <typename Items>
UPDASC_TARGET inline Items load_as(const void* from) {
  Items vector;
  std::memcpy(&vector, from, sizeof vector);
  return vector;
}

template <typename Items>
UPDASC_TARGET inline void add_to(void* to, Items vector) {
  vector += load_as<Items>(to);
  std::memcpy(to, &vector, sizeof vector);
}

// Entry c gets the products of the samples in `codes` with one whose code is c.
UPDASC_TARGET inline void fill_trit_table(const std::uint8_t* codes, std::int8_t* table) {
  for (Index at = 0; at < kTritSamples; at += Index{sizeof(Lanes)}) {
    auto rest = load_as<SignedBytes>(codes + at);
    SignedBytes terms[4][3];
    std::int8_t place = 27;
#pragma GCC unroll 4
    for (Index v = 0; v < 4; ++v, place /= 3) {
      const SignedBytes once = rest >= place;
      rest -= once & place;
      const SignedBytes twice = rest >= place;
      rest -= twice & place;
      terms[v][0] = 1 + once + twice;
      terms[v][1] = SignedBytes{};
      terms[v][2] = -terms[v][0];
    }
    for (Index high = 0; high < 9; ++high) {
      const SignedBytes first = terms[0][high / 3] + terms[1][high % 3];
#pragma GCC unroll 9
      for (Index low = 0; low < 9; ++low) {
        const SignedBytes sum = first + terms[2][low / 3] + terms[3][low % 3];
        std::memcpy(table + (9 * high + low) * kTritSamples + at, &sum, sizeof sum);
      }
    }
  }
}

UPDASC_TARGET inline void trit_products(const std::uint8_t* lanes, const std::uint8_t* tiles,
                                        Index count, std::int8_t* tables, std::int16_t* sums) {
  constexpr Index kTable = kTritCodes * kTritSamples;
  for (Index quad = 0; quad < kTritQuads; ++quad) {
    fill_trit_table(lanes + quad * kTritSamples, tables + quad * kTable);
  }
  for (Index tile = 0; tile < count; ++tile) {
    const std::uint8_t* const codes = tiles + tile * kTritQuads * kTritSamples;
    for (Index row = 0; row < kTritSamples; ++row, sums += kTritSamples) {
      __builtin_prefetch(codes + kTritQuads * (kTritSamples + row));
      SignedBytes found[kTritParts] = {};
#pragma GCC unroll 12
      for (Index quad = 0; quad < kTritQuads; ++quad) {
        const std::int8_t* const entry =
            tables + quad * kTable + codes[quad * kTritSamples + row] * kTritSamples;
#pragma GCC unroll 8
        for (Index part = 0; part < kTritParts; ++part) {
          found[part] += load_as<SignedBytes>(entry + part * Index{sizeof(Lanes)});
        }
      }
#pragma GCC unroll 8
      for (Index part = 0; part < kTritParts; ++part) {
        std::int16_t* const even = sums + part * Index{sizeof(Shorts) / sizeof(std::int16_t)};
        add_to(even, reinterpret_cast<Shorts>(reinterpret_cast<ShortBits>(found[part]) << 8) >> 8);
        add_to(even + kTritSamples / 2, reinterpret_cast<Shorts>(found[part]) >> 8);
      }
    }
  }
}

UPDASC_TARGET inline void add_to_tables(const std::uint8_t* codes, Index stride, const float* rows,
                                        Index count, float* tables) {
  for (Index row = 0; row < count; ++row) {
    Floats values[kEntryParts];
#pragma GCC unroll 4
    for (Index part = 0; part < kEntryParts; ++part) {
      values[part] = load_as<Floats>(rows + row * kFloatRow + part * kFloatLanes);
    }
#pragma GCC unroll 8
    for (Index quad = 0; quad < kFloatQuads; ++quad) {
      float* const entry = tables + (quad * kFloatTable + codes[quad * stride + row]) * kFloatRow;
#pragma GCC unroll 4
      for (Index part = 0; part < kEntryParts; ++part) {
        add_to(entry + part * kFloatLanes, values[part]);
      }
    }
  }
}

UPDASC_TARGET inline void add_from_tables(const std::uint8_t* codes, Index stride,
                                          const float* tables, Index count, float* rows) {
  for (Index row = 0; row < count; ++row) {
    Floats sums[kEntryParts] = {};
#pragma GCC unroll 8
    for (Index quad = 0; quad < kFloatQuads; ++quad) {
      const float* const entry =
          tables + (quad * kFloatTable + codes[quad * stride + row]) * kFloatRow;
#pragma GCC unroll 4
      for (Index part = 0; part < kEntryParts; ++part) {
        sums[part] += load_as<Floats>(entry + part * kFloatLanes);
      }
    }
#pragma GCC unroll 4
    for (Index part = 0; part < kEntryParts; ++part) {
      add_to(rows + row * kFloatRow + part * kFloatLanes, sums[part]);
    }
  }
}
