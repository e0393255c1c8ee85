// The yardsticks: one plain read of a matrix in memory, and one of a mapped file.
#include <Rcpp.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <array>
#include <chrono>
#include <cstdint>
#include <cstring>
#include <future>

namespace {

// On the widest vectors that the processor has, since narrow ones do not saturate memory.
#ifdef __x86_64__
__attribute__((target_clones("avx512f", "avx2", "default")))
#endif
double
read_all(const void* data, std::size_t size) {
  using Words = std::uint64_t __attribute__((vector_size(64)));
  std::array<Words, 4> folded{};
  for (std::size_t at = 0; at + sizeof folded <= size; at += sizeof folded) {
#pragma GCC unroll 4
    for (std::size_t part = 0; part < folded.size(); ++part) {
      Words words;
      std::memcpy(&words, static_cast<const char*>(data) + at + part * sizeof words, sizeof words);
      folded[part] ^= words;
    }
  }
  const Words all = folded[0] ^ folded[1] ^ folded[2] ^ folded[3];
  return static_cast<double>(all[0] ^ all[1] ^ all[2] ^ all[3] ^ all[4] ^ all[5] ^ all[6] ^ all[7]);
}

}  // namespace

// [[Rcpp::export(rng = false)]]
double read_matrix(SEXP x) { return read_all(REAL_RO(x), XLENGTH(x) * sizeof(double)); }

// [[Rcpp::export(rng = false)]]
double read_on_two_threads(SEXP x) {
  const R_xlen_t half = XLENGTH(x) / 2;
  const double* values = REAL_RO(x);
  std::future<double> first =
      std::async(std::launch::async, [=] { return read_all(values, half * sizeof(double)); });
  const double second = read_all(values + half, (XLENGTH(x) - half) * sizeof(double));
  return first.get() + second;
}

// The seconds for the second of two reads, when every page is already mapped.
// [[Rcpp::export(rng = false)]]
double mapped_read_seconds(const std::string& path) {
  const int file = open(path.c_str(), O_RDONLY);
  const auto size = static_cast<std::size_t>(lseek(file, 0, SEEK_END));
  void* data = mmap(nullptr, size, PROT_READ, MAP_SHARED, file, 0);
  close(file);
  if (data == MAP_FAILED) Rcpp::stop("cannot map " + path);
  volatile double kept = read_all(data, size);
  const auto start = std::chrono::steady_clock::now();
  kept = read_all(data, size) + kept;
  const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
  munmap(data, size);
  return taken.count();
}
