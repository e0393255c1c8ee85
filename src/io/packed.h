#pragma once

#include <algorithm>
#include <memory>
#include <stdexcept>

#include "io/mapped_file.h"
#include "kernels/buffer.h"

namespace updasc {

using PackedBytes = std::vector<std::uint8_t>;

// The two-bit codes of a .bed file, by copies of the A1 allele. The first sample is lowest.
enum Code : std::uint8_t { kTwoCopies = 0, kMissing = 1, kOneCopy = 2, kNoCopy = 3 };

constexpr Index packed_size(Index samples) { return (samples + 3) / 4; }

inline Code code_at(const std::uint8_t* column, Index sample) {
  return static_cast<Code>(column[sample / 4] >> (2 * (sample % 4)) & 3);
}

// The sample's bits must still be zero.
inline void put_code(std::uint8_t* column, Index sample, unsigned code) {
  column[sample / 4] |= static_cast<std::uint8_t>(code << (2 * (sample % 4)));
}

// A dosage to the nearest byte.
inline std::uint8_t dosage_byte(double dosage) {
  // Rounded without a library call, since every scan asks for it.
  return static_cast<std::uint8_t>((static_cast<int>(2 * kDosageUnit * dosage) + 1) / 2);
}

// Variants with the same samples, from any number of files or from memory. They are 2-bit codes, as
// in a .bed file, or else dosages.
struct PackedColumns {
  Index samples = 0;
  std::vector<const std::uint8_t*> columns;
  std::vector<std::unique_ptr<MappedFile>> files;
  ByteBuffer memory;
  bool are_dosages = false;

  Index column_bytes() const { return are_dosages ? samples : packed_size(samples); }

  // Maps a file of `variants` variants and returns the first of them.
  const std::uint8_t* map(const std::string& path, Index variants) {
    constexpr Index kHeader = 3;
    const MappedFile& file = *files.emplace_back(std::make_unique<MappedFile>(path));
    if (file.size() != kHeader + variants * column_bytes()) {
      throw std::runtime_error("'" + path + "' has changed since it was read.");
    }
    return file.data() + kHeader;
  }

  // Calls visit(j, column) for the columns [begin, end), for work that reads them only once. Those
  // that lie close together in a file are read into a buffer that stays in cache.
  template <typename Visit>
  void stream(Index begin, Index end, const Visit& visit) const {
    const Index step = 1 + (Index{1} << 18) / (column_bytes() + 1);
    const Index room = 2 * std::min(step, end - begin) * column_bytes();
    const ByteBuffer buffer(room);
    for (Index first = begin; first < end; first += step) {
      const Index last = std::min(first + step, end);
      const auto [low, high] =
          std::minmax_element(columns.begin() + first, columns.begin() + last, std::less<>());
      bool is_copied = false;
      for (const std::unique_ptr<MappedFile>& file : files) {
        if (!file->holds(*low) || !file->holds(*high)) continue;
        const Index size = *high - *low + column_bytes();
        is_copied = size <= room && file->read(*low, size, buffer.data());
      }
      for (Index j = first; j < last; ++j) {
        visit(j, is_copied ? buffer.data() + (columns[j] - *low) : columns[j]);
      }
    }
  }
};

class SampleMask {
 public:
  template <typename Predicate>
  SampleMask(Index samples, const Predicate& is_kept) : bits_(packed_size(samples)) {
    for (Index sample = 0; sample < samples; ++sample) {
      if (is_kept(sample)) put_code(bits_.data(), sample, 1);
    }
  }

  CodeCounts count(const Kernels& kernels, const std::uint8_t* column) const {
    return kernels.count_codes(column, bits_.data(), length(bits_));
  }

 private:
  PackedBytes bits_;
};

}  // namespace updasc
