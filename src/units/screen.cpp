#include "screen/knots.cpp"
#include "screen/local_scanner.cpp"
#include "screen/screening.cpp"
