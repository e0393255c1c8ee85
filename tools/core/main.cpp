// Compares a set of kernels with the portable one, without R, so that it runs under an emulator.
// The argument names the set. It writes a file in the current folder.
#include <iostream>

#include "samples.h"

using namespace updasc;

namespace {

bool compare(const Results& found, const Results& expected, double tolerance) {
  Index agreeing = 0;
  for (const auto& [name, values] : expected) {
    if (agree(values, found.at(name), tolerance)) {
      ++agreeing;
    } else {
      std::cout << "  differs: " << name << '\n';
    }
  }
  std::cout << agreeing << " of " << expected.size() << " agree\n";
  return agreeing == length(expected);
}

}  // namespace

int main(int count, char** arguments) {
  try {
    const Kernels& kernels = find_kernels(count == 2 ? arguments[1] : "");
    const Kernels& portable = portable_kernels();
    const auto limb_max = static_cast<int>(kernels.limb_max);
    std::cout << kernels.name << " loops: ";
    const bool loops =
        compare(kernel_results(kernels, limb_max), kernel_results(portable, limb_max), 1e-11);
    std::cout << kernels.name << " paths on three threads: ";
    const bool paths = compare(path_results(kernels, 3), path_results(portable, 1), 1e-7);
    return loops && paths ? 0 : 1;
  } catch (const std::exception& failure) {
    std::cout << failure.what() << '\n';
    return 1;
  }
}
