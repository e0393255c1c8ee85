// The loops over dosages. Part of loops.h.

UPDASC_TARGET inline void unpack_dosages(const std::uint8_t* dosages, Index n, double fill,
                                         double* out) {
  constexpr Index kAhead = 1024;
  Index i = 0;
  for (; i + kByteBlock <= n; i += kByteBlock) {
    __builtin_prefetch(dosages + i + kAhead);
#pragma GCC unroll 8
    for (Index at = i; at < i + kByteBlock; at += kLanes) {
      const Lanes levels = widen_bytes(dosages + at);
      store(out + at, levels == kMissingDosage ? Lanes{} + fill : levels * (1 / kDosageUnit));
    }
  }
  for (; i < n; ++i) out[i] = dosages[i] == kMissingDosage ? fill : dosages[i] * (1 / kDosageUnit);
}

UPDASC_TARGET inline void fill_dosages(const std::uint8_t* dosages, Index n, std::uint8_t fill,
                                       std::uint8_t* out) {
  using Levels = std::uint8_t __attribute__((vector_size(kByteLanes)));
  Index i = 0;
  for (; i + kByteLanes <= n; i += kByteLanes) {
    Levels levels;
    std::memcpy(&levels, dosages + i, sizeof levels);
    levels = levels == kMissingDosage ? Levels{} + fill : levels;
    std::memcpy(out + i, &levels, sizeof levels);
  }
  for (; i < n; ++i) out[i] = dosages[i] == kMissingDosage ? fill : dosages[i];
}
