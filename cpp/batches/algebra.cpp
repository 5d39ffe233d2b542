// Users of Eigen's dense algebra.
#include "baselines/logistic.cpp"
#include "chain/steer.cpp"
#include "inference/identification.cpp"
#include "inference/information.cpp"
#include "resample/bootstrap.cpp"
#include "resample/validation.cpp"
