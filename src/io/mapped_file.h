#pragma once

#include <cstdint>
#include <functional>
#include <string>

namespace updasc {

// A read-only mapping of a whole file. On Windows the path is in UTF-8.
class MappedFile {
 public:
  explicit MappedFile(const std::string& path);
  ~MappedFile();
  MappedFile(const MappedFile&) = delete;
  MappedFile& operator=(const MappedFile&) = delete;

  const std::uint8_t* data() const { return static_cast<const std::uint8_t*>(data_); }
  std::int64_t size() const { return size_; }
  bool holds(const std::uint8_t* address) const {
    return !std::less<>()(address, data()) && std::less<>()(address, data() + size_);
  }
  // Reads the `size` bytes at `address` without touching the mapping, whose pages can cost several
  // times as much to set up as to copy. False if that cannot be done.
  bool read(const std::uint8_t* address, std::int64_t size, std::uint8_t* out) const;

 private:
  std::string path_;
  void* data_ = nullptr;
  std::int64_t size_ = 0;
};

}  // namespace updasc
