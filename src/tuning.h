// The choices that decide which minimizer of a nonconvex objective is found. Any choice gives a
// coordinate-wise minimizer; these were the fastest on the benchmarks. Changing one changes users'
// paths, so none may depend on the number of rows, the kind of matrix, the threads or the
// processor. Allowances for rounding, and bounds that only end a loop, stand where they are used.
#pragma once

#include <cstddef>

namespace updasc::tuning {

using Count = std::ptrdiff_t;

// ---- The working set

// The first scan admits this many columns, which carries most paths through their first lambdas.
constexpr Count kFirstAdmission = 32;
// Later ones admit kLeastAdmission + size / kAdmissionDivisor violators, for a model of `size`
// variables, and as many again of the strong set.
constexpr Count kLeastAdmission = 8;
constexpr Count kAdmissionDivisor = 14;
// They admit up to kSpareAdmission + size more, while those cost less than the scan they may save.
// Admitting to a set of m costs as much as scanning kRowCost * m + kAdmissionCost columns.
constexpr Count kSpareAdmission = 20;
constexpr Count kRowCost = 3;
constexpr Count kAdmissionCost = 300;
// Columns come in multiples of this, since a few more rows of a Gram matrix cost next to nothing.
constexpr Count kAdmissionMultiple = 8;
// Zero coefficients stay in the set, as they may yet enter: this many for each column that a scan
// may admit, and for each variable of the model.
constexpr double kZerosPerAdmission = 1.5;
constexpr double kZerosPerVariable = 0.25;
// Dropping columns moves the Gram matrix, so it waits for this share of excess.
constexpr double kTrimExcess = 0.25;

// ---- Looking ahead: how many lambdas are solved between scans

// After a success the depth becomes growth * depth + 1. After a failure, with `finished` lambdas
// right, it becomes (memory * depth + finished + offset) / 2, and at least `least`.
struct Lookahead {
  Count first_depth;
  Count growth;
  Count memory;
  Count offset;
  Count least;
};
constexpr Lookahead kLeastSquaresLookahead{13, 2, 1, 0, 3};
// Outside the Gaussian family a wasted solve costs more than another scan.
constexpr Lookahead kLikelihoodLookahead{7, 1, 0, 3, 1};
constexpr Count kDeepestLookahead = 15;
// With groups or several responses, the depth times the columns stays below this.
constexpr Count kMostTabledProducts = Count{1} << 23;
// Lambdas at which nothing moves do not count, up to this many in all.
constexpr Count kLongestLookahead = 60;
// It stops at this multiple of the threshold at which columns outside the set are likely to enter.
// A column that enters with a jump spoils more of the points after it, so l0 and the bridge stop
// sooner.
constexpr double kCaution = 1.06;
constexpr double kCautionWithJumps = 1.18;
// The strong set is for kStrongDepths * depth + kStrongLambdas further lambdas: two more rounds.
constexpr Count kStrongDepths = 2;
constexpr Count kStrongLambdas = 8;

// ---- Algorithm 1 and its safeguard

// A primal-dual iteration that has not settled by now is cycling or crawling.
constexpr Count kMostPrimalDualSteps = 8;
// On collinear columns the step fails time after time, so it is skipped for up to this many solves.
constexpr Count kLongestPause = 16;
// The factor's record of a penalty's curvature may lag by this share of the Gram diagonal, which
// spares the bridge a new factor at every step.
constexpr double kCurvatureSlack = 0.02;
// A Newton step that cuts the violation by less than this shows that the lag is too large, and the
// slack is divided by kSlackDivisor.
constexpr double kNewtonContraction = 0.2;
constexpr double kSlackDivisor = 8;

// With groups, passes of coordinate moves come before the step, and their pace is judged after each
// so many. They may go on for as many more as cost what a few factorizations do.
constexpr Count kLeastGroupPasses = 3;
constexpr double kGroupPassesPerCoefficient = 0.25;

// ---- Proximal Newton

// A quadratic model that takes more iterations is all but singular, and a rough step serves as
// well.
constexpr Count kMostModelIterations = 30;
// A Hessian costs many gradients, so an old one serves while each step cuts the violation to this.
constexpr double kLeastContraction = 0.25;
// Jumps are tried once at half this violation, relative to T*: finishing a point that then jumps is
// waste.
constexpr double kEarlyJumpViolation = 1e-2;
// Before stationarity, a move counts as a jump only if it is this many times what Newton's method
// would mend.
constexpr double kEarlyJumpRatio = 100;
// If no part of a step lowers the objective, the Hessian is multiplied by this, which shortens it.
constexpr double kDamping = 3;
// Under separation Newton's steps stay long while they gain less and less: they move some row's
// linear predictor by over the first, and gain under the second in log-likelihood.
constexpr double kDivergingStep = 0.5;
constexpr double kDivergingGain = 1e-5;
// A step may take e, the largest linear predictor or standardized coefficient, to kLeapFactor * e +
// kLeapAllowance. A longer one could land so deep in a separation that nothing is left to show it.
constexpr double kLeapFactor = 2;
constexpr double kLeapAllowance = 10;

// ---- Large models

// Beyond this many variables the Gram matrix gives way to products with the columns. A Hessian is
// computed again and again, so a likelihood gives it up sooner.
constexpr Count kLargestGram = 500;
constexpr Count kLargestHessian = 250;
constexpr Count kLargestClassHessian = 100;
// With this few columns in all, the Gram matrix serves many lambdas and is kept to the end.
constexpr Count kFewColumns = 1000;
// With groups or several responses, no set beyond this many columns has its Gram matrix, and one
// scan admits groups of at most kWidestAdmission columns in all to a set that has.
constexpr Count kLargestGroupedSet = 2000;
constexpr Count kWidestAdmission = 400;
// A block that grows beyond this is split. Larger ones hold more of a linked region, and cost more.
constexpr Count kLargestBlock = 96;
// It counts as linked if a column's squared correlations with the others sum to more than this.
constexpr double kLinked = 0.9;
// The blocks are computed again only once the rows' curvatures have changed by this share, or one
// of them by this factor.
constexpr double kLeastWeightChange = 0.02;
constexpr double kLargestWeightRatio = 1.5;
// The search after a sweep is along the steps of this many; more save few sweeps.
constexpr Count kRememberedSweeps = 3;
// Plain sweeps follow each other until they have read this many values for each row, which is a few
// times what a search costs.
constexpr Count kSearchCostPerRow = 100;
// After so many sweeps, a convex model's linked blocks are shuffled if each has left this share of
// the violation. Where sweeps are faster, a random order takes a fifth more of them.
constexpr Count kOrderedSweeps = 4;
constexpr double kSlowSweep = 0.62;
// A sweep does far less than a linear solve, so this many count as one iteration.
constexpr Count kSweepsPerIteration = 10;
// The model of a likelihood is solved only until its violation has fallen to this share.
constexpr double kModelAccuracy = 0.1;
// A lambda is first solved to this share of T*, which shows the columns that it needs.
constexpr double kRoughAccuracy = 0.02;
// That gets this many iterations, since jumps keep coming while columns are lacking.
constexpr Count kRoughIterations = 6;
// That is repeated until the violators outside the set are at most this share of the model.
constexpr double kFewViolators = 0.1;
// A rough solution that exceeds the size cap by this share is not worth finishing.
constexpr double kSizeAllowance = 0.05;
// At a rough solution, this takes the place of kEarlyJumpRatio.
constexpr double kRoughJumpRatio = 10;
// A linear predictor whose range exceeds this has made some rows certain, and counts as separated.
constexpr double kWidestLargePredictor = 100;
// More jumps than this are first tried together, as each costs an evaluation of the loss.
constexpr Count kManyJumps = 30;
// Under a nonconvex penalty a late move can set off many others, and so bring in new columns. These
// have mostly died down at this accuracy, so that is kept to until a scan finds no violator.
constexpr double kSettledAccuracy = 3e-4;
// Meanwhile a scan comes after this many iterations, or twice the last number if it found none.
constexpr Count kSettlingIterations = 2;
// Under a likelihood, zero coefficients leave the set only after the first rough solves of a
// lambda.
constexpr Count kTrimmedRounds = 2;
// Columns above this share of their threshold are admitted then, as they may yet pass it.
constexpr double kNearThreshold = 0.9;
// Blocks converge slowly where all columns are correlated, as uncentred ones are. A set of up to
// this size goes back to its Gram matrix for good after this many iterations at one lambda.
constexpr Count kLargestFallback = 5000;
constexpr Count kPatientIterations = 60;
// A scan admits up to this share of the model's size, or kLeastLargeAdmission if that is more.
constexpr double kLargeAdmission = 0.6;
constexpr Count kLeastLargeAdmission = 300;
// Zero coefficients stay in the set for this share of the model's size.
constexpr double kLargeZerosPerVariable = 0.15;

// Up to this many rows, an elastic net takes Newton's steps in the dual once it has over so many
// variables for each. Before that, a factor that can be updated costs less.
constexpr Count kMostDualRows = 400;
constexpr Count kPrimalVariablesPerRow = 2;
// A ridge is solved in the span of up to this many directions. It then starts again from so many of
// the last solutions, and as many of the newest directions.
constexpr Count kMostRidgeDirections = 40;
constexpr Count kKeptRidgeDirections = 8;

// ---- Swaps, and the algorithm as printed

// Candidates admitted for each selected column. If more qualify, the scan is repeated.
constexpr Count kSwapPartners = 32;
// Refitting the other coefficients costs the cube of the model's size for each swap.
constexpr Count kLargestRefittedSwap = 64;
// Zeros that stay in the set between lambdas; swaps keep kSwapZerosPerVariable more for each
// variable.
constexpr Count kKeptZeros = 64;
constexpr Count kSwapZerosPerVariable = 2;

}  // namespace updasc::tuning
