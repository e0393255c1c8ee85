// Vectors of two doubles, which the compiler maps to SSE2 or NEON. Included as loops.h is.

using Lanes = double __attribute__((vector_size(16)));
using Floats = float __attribute__((vector_size(16)));
using LaneTable = std::array<Lanes, 16>;
// Each entry has the bits of two floats.
using FloatTable = std::array<std::uint64_t, 16>;

inline void store_low_bytes(std::uint8_t* out, Lanes lanes) {
  std::array<std::uint64_t, 2> bits{};
  std::memcpy(bits.data(), &lanes, sizeof lanes);
  out[0] = static_cast<std::uint8_t>(bits[0]);
  out[1] = static_cast<std::uint8_t>(bits[1]);
}

inline Lanes widen_bytes(const std::uint8_t* from) {
  return Lanes{static_cast<double>(from[0]), static_cast<double>(from[1])};
}

// Two codes at a time, from a table of all sixteen pairs.
inline LaneTable make_lane_table(const ValueTable& table) {
  LaneTable pairs;
  for (Index pair = 0; pair < 16; ++pair) pairs[pair] = Lanes{table[pair & 3], table[pair >> 2]};
  return pairs;
}

inline Lanes decode(std::uint32_t codes, Index part, const LaneTable& table) {
  return table[codes >> (4 * part) & 15];
}

inline FloatTable make_float_table(const ValueTable& table) {
  FloatTable pairs;
  for (Index pair = 0; pair < 16; ++pair) {
    const std::array both{static_cast<float>(table[pair & 3]),
                          static_cast<float>(table[pair >> 2])};
    std::memcpy(&pairs[pair], both.data(), sizeof both);
  }
  return pairs;
}

inline Floats decode(std::uint32_t codes, Index part, const FloatTable& table) {
  using Halves = std::uint64_t __attribute__((vector_size(16)));
  const std::uint32_t four = codes >> (8 * part);
  return reinterpret_cast<Floats>(Halves{table[four & 15], table[four >> 4 & 15]});
}
