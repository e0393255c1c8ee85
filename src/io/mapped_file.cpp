#include "io/mapped_file.h"

#include <fstream>
#include <stdexcept>
#include <system_error>

#ifdef _WIN32
#include <windows.h>
#else
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <vector>
#endif

namespace updasc {
namespace {

[[noreturn]] void fail(const std::string& path, int code) {
  throw std::runtime_error("Cannot map '" + path +
                           "' into memory: " + std::system_category().message(code) +
                           ". Mapping needs read access, and address space (not RAM) for the "
                           "whole file: see `ulimit -v`.");
}

}  // namespace

// A Windows path that is not ASCII does not open here, which only costs the time.
bool MappedFile::read(const std::uint8_t* address, std::int64_t size, std::uint8_t* out) const {
  std::ifstream file(path_, std::ios::binary);
  return file.seekg(address - data()).read(reinterpret_cast<char*>(out), size).good();
}

#ifdef _WIN32

MappedFile::MappedFile(const std::string& path) : path_(path) {
  std::wstring wide(MultiByteToWideChar(CP_UTF8, 0, path.c_str(), -1, nullptr, 0), L'\0');
  MultiByteToWideChar(CP_UTF8, 0, path.c_str(), -1, wide.data(), static_cast<int>(wide.size()));
  const HANDLE file = CreateFileW(wide.c_str(), GENERIC_READ, FILE_SHARE_READ | FILE_SHARE_DELETE,
                                  nullptr, OPEN_EXISTING, FILE_ATTRIBUTE_NORMAL, nullptr);
  if (file == INVALID_HANDLE_VALUE) fail(path, static_cast<int>(GetLastError()));
  LARGE_INTEGER size{};
  const HANDLE mapping = GetFileSizeEx(file, &size) != 0
                             ? CreateFileMappingW(file, nullptr, PAGE_READONLY, 0, 0, nullptr)
                             : nullptr;
  if (mapping != nullptr) data_ = MapViewOfFile(mapping, FILE_MAP_READ, 0, 0, 0);
  const int code = static_cast<int>(GetLastError());
  if (mapping != nullptr) CloseHandle(mapping);
  CloseHandle(file);
  if (data_ == nullptr) fail(path, code);
  size_ = size.QuadPart;
}

MappedFile::~MappedFile() { UnmapViewOfFile(data_); }

#else

namespace {

// Reading past the end of a file that was truncated meanwhile raises SIGBUS, which would end R.
// The handler lays zeros over the mapping instead, and the caller notices the changed file. Windows
// does not let a mapped file be written to.
std::vector<const MappedFile*> open_files;  // changed only while no thread reads
struct sigaction former_handler;

void on_bus_error(int /*signal*/, siginfo_t* info, void* /*context*/) {
  const auto* address = static_cast<const std::uint8_t*>(info->si_addr);
  for (const MappedFile* file : open_files) {
    if (address >= file->data() && address < file->data() + file->size() &&
        mmap(const_cast<std::uint8_t*>(file->data()), static_cast<std::size_t>(file->size()),
             PROT_READ, MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) != MAP_FAILED) {
      return;
    }
  }
  // Not ours: the instruction runs again, and the former handler gets the signal.
  sigaction(SIGBUS, &former_handler, nullptr);
}

void watch(const MappedFile* file) {
  open_files.push_back(file);
  if (open_files.size() > 1) return;
  struct sigaction handler {};
  handler.sa_sigaction = on_bus_error;
  handler.sa_flags = SA_SIGINFO;
  sigaction(SIGBUS, &handler, &former_handler);
}

void stop_watching(const MappedFile* file) {
  open_files.erase(std::find(open_files.begin(), open_files.end(), file));
  if (open_files.empty()) sigaction(SIGBUS, &former_handler, nullptr);
}

}  // namespace

MappedFile::MappedFile(const std::string& path) : path_(path) {
  const int file = open(path.c_str(), O_RDONLY);
  if (file < 0) fail(path, errno);
  size_ = lseek(file, 0, SEEK_END);
  data_ = mmap(nullptr, static_cast<std::size_t>(size_), PROT_READ, MAP_SHARED, file, 0);
  const int code = errno;
  close(file);
  if (data_ == MAP_FAILED) fail(path, code);
  watch(this);
}

MappedFile::~MappedFile() {
  stop_watching(this);
  munmap(data_, static_cast<std::size_t>(size_));
}

#endif

}  // namespace updasc
