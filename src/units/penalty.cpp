#include "penalty/catalog.cpp"
#include "penalty/group.cpp"
