#include "sumstats/contradictions.cpp"
#include "sumstats/factor.cpp"
#include "sumstats/linkage.cpp"
#include "sumstats/sampler.cpp"
