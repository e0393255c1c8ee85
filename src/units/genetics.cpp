#include "genetics/relatedness.cpp"
#include "genetics/saddlepoint.cpp"
