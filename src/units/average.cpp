#include "average/block_draws.cpp"
#include "average/mixture.cpp"
#include "average/sampler.cpp"
#include "average/trait.cpp"
