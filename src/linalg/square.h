#pragma once

#include "kernels/algebra.h"
#include "kernels/buffer.h"

namespace updasc {

// A column-major square matrix that grows. Beyond its order lie kSpare rows and columns of finite
// numbers, so that vector loops need no remainder.
class Square {
 public:
  static constexpr Index kSpare = 16;

  double& operator()(Index row, Index column) { return data()[row + column * stride_]; }
  const double& operator()(Index row, Index column) const { return data()[row + column * stride_]; }

  Index capacity() const { return stride_; }

  // Makes room for `order`, and keeps the top left corner of order `kept`.
  void reserve(Index order, Index kept) {
    if (order + kSpare <= stride_) return;
    Square larger;
    // An odd number of cache lines, so that a row does not fall into a few cache sets.
    larger.stride_ = round_up(order + order / 2 + kSpare, 16) + 8;
    const Index cells = larger.stride_ * larger.stride_;
    larger.storage_ = ByteBuffer(cells * Index{sizeof(double)});
    std::fill_n(larger.data(), cells, 0.0);
    for (Index c = 0; c < kept; ++c) std::copy_n(&(*this)(0, c), kept, &larger(0, c));
    *this = std::move(larger);
  }

 private:
  double* data() const { return reinterpret_cast<double*>(storage_.data()); }

  ByteBuffer storage_;
  Index stride_ = 0;
};

}  // namespace updasc
