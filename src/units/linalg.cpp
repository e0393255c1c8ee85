#include "linalg/cholesky.cpp"
#include "linalg/whitener.cpp"
