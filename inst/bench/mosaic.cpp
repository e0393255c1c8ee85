#include <Rcpp/Light>
#include <array>
#include <cstdint>
#include <fstream>
#include <vector>

// Writes a .bed file of `samples` people, who each copy a row of `panel` and change to another
// every `stretch` variants on average.
// [[Rcpp::export]]
void write_mosaic(const Rcpp::IntegerMatrix& panel, int samples, double stretch,
                  const std::string& path) {
  const std::array<std::uint8_t, 3> code_of{3, 2, 0};
  std::ofstream bed(path, std::ios::binary);
  bed << "\x6c\x1b\x01";
  std::vector<int> donors(samples);
  std::vector<int> changes_at(samples);
  std::vector<std::uint8_t> codes(panel.nrow());
  std::vector<char> packed((samples + 3) / 4);
  for (int j = 0; j < panel.ncol(); ++j) {
    for (int i = 0; i < panel.nrow(); ++i) {
      codes[i] = panel(i, j) == NA_INTEGER ? 1 : code_of.at(panel(i, j));
    }
    std::fill(packed.begin(), packed.end(), 0);
    for (int i = 0; i < samples; ++i) {
      if (changes_at[i] == j) {
        donors[i] = static_cast<int>(R::unif_rand() * panel.nrow());
        changes_at[i] = j + 1 + static_cast<int>(R::exp_rand() * stretch);
      }
      packed[i / 4] = static_cast<char>(packed[i / 4] | codes[donors[i]] << (2 * (i % 4)));
    }
    bed.write(packed.data(), static_cast<std::streamsize>(packed.size()));
  }
  if (!bed.flush()) Rcpp::stop("Cannot write " + path);
}
