/* consecknf: reliability of consecutive-k-out-of-n:F systems and their relatives.
 *
 * Every function but ck_version returns a status, and ck_last_error says what went wrong. An array
 * comes with its number of entries. After an error, an output array holds nothing of use. */

#ifndef CONSECKNF_H
#define CONSECKNF_H

/* Generated from rust/c/src by cbindgen: see rust/c/tests/header.rs. */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/**
 * The probability that the system works.
 */
#define CK_RELIABILITY 0

/**
 * The probability that it has failed.
 */
#define CK_UNRELIABILITY 1

/**
 * The natural logarithm of the reliability.
 */
#define CK_LOG_RELIABILITY 2

/**
 * The natural logarithm of the unreliability.
 */
#define CK_LOG_UNRELIABILITY 3

/**
 * The values are each component's probability of having failed.
 */
#define CK_Q 0

/**
 * The values are each component's probability of working.
 */
#define CK_P 1

/**
 * Each value is the `q` of a scenario of identical components.
 */
#define CK_IDENTICAL_Q 2

/**
 * Each value is the `p` of a scenario of identical components.
 */
#define CK_IDENTICAL_P 3

/**
 * `F1 - F0`, where those are the unreliability `F` if the component has failed and if it works.
 */
#define CK_BIRNBAUM 0

/**
 * `q (F1 - F0) / F`.
 */
#define CK_CRITICALITY 1

/**
 * `F - F0`.
 */
#define CK_IMPROVEMENT 2

/**
 * `F1 / F`.
 */
#define CK_RISK_ACHIEVEMENT 3

/**
 * `F / F0`.
 */
#define CK_RISK_REDUCTION 4

/**
 * A combined system fails on either rule.
 */
#define CK_OR 0

/**
 * A combined system fails on both rules.
 */
#define CK_AND 1

/**
 * The version of this header.
 */
#define CK_VERSION_MAJOR 0

/**
 * Its second part.
 */
#define CK_VERSION_MINOR 2

/**
 * Its third part.
 */
#define CK_VERSION_PATCH 0

/**
 * A system. It never changes, so any number of threads may use it at once.
 */
typedef struct ck_system ck_system;

/**
 * The resources of a call. A null pointer stands for the defaults. Any number of threads may use
 * one set of options, while none changes it.
 */
typedef struct ck_options ck_options;

/**
 * What every function returns: `CK_OK`, or why it failed. Later releases may add reasons.
 */
typedef int ck_status;

/**
 * Called about ten times a second during a long call, on the calling thread, with the `data` that
 * was set and the progress. Anything but 0 stops the call. It must not throw or jump.
 */
typedef int (*ck_watcher)(void *data, uint64_t done, uint64_t total);

/**
 * It succeeded.
 */
#define CK_OK 0

/**
 * An argument makes no sense: a null pointer, a wrong length, a NaN, a value out of range.
 */
#define CK_INVALID 1

/**
 * The work is past a limit of memory or time.
 */
#define CK_TOO_LARGE 2

/**
 * The watcher asked to stop.
 */
#define CK_STOPPED 3

/**
 * A fault of the library.
 */
#define CK_INTERNAL 4

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * Copies the message of this thread's last error to `buffer`, cut to `len` bytes with its final
 * NUL. It is empty if there has been no error.
 */
ck_status ck_last_error(char *buffer, size_t len);

/**
 * New options: all the cores and memory that the process may use, and no watcher.
 */
ck_status ck_options_new(ck_options **out);

/**
 * The most threads that a call uses, or 0 for the default. Results do not depend on it.
 */
ck_status ck_options_set_threads(ck_options *options, size_t threads);

/**
 * The most bytes that a call may need, or 0 for the default.
 */
ck_status ck_options_set_max_memory(ck_options *options, uint64_t bytes);

/**
 * The watcher, or null for none.
 */
ck_status ck_options_set_watcher(ck_options *options, ck_watcher watcher, void *data);

/**
 * Frees options. A null pointer is in order.
 */
ck_status ck_options_free(ck_options *options);

/**
 * One of the four probabilities, such as `CK_UNRELIABILITY`, for each scenario.
 * `given`, such as `CK_Q`, says what the `len` values are.
 */
ck_status ck_probability(const ck_system *system,
                         int quantity,
                         int given,
                         const double *values,
                         size_t len,
                         double *out,
                         size_t out_len,
                         const ck_options *options);

/**
 * A measure of importance, such as `CK_BIRNBAUM`, for each component of each scenario.
 */
ck_status ck_importance(const ck_system *system,
                        int measure,
                        int given,
                        const double *values,
                        size_t len,
                        double *out,
                        size_t out_len,
                        const ck_options *options);

/**
 * Proven bounds on `CK_RELIABILITY` or `CK_UNRELIABILITY`, also where a lattice or a window is
 * too wide to be exact. Three numbers for each scenario: lower, upper, and an estimate.
 */
ck_status ck_bounds(const ck_system *system,
                    int quantity,
                    int given,
                    const double *values,
                    size_t len,
                    double *out,
                    size_t out_len,
                    const ck_options *options);

/**
 * Whether the system works, 1 or 0, for each sample. A component has failed unless its byte is 0.
 */
ck_status ck_works(const ck_system *system,
                   const uint8_t *failed,
                   size_t len,
                   uint8_t *out,
                   size_t out_len,
                   const ck_options *options);

/**
 * When the system fails, for each sample of the components' failure times: infinity if it never
 * fails, and 0 for a dual that never works.
 */
ck_status ck_failure_time(const ck_system *system,
                          const double *lifetimes,
                          size_t len,
                          double *out,
                          size_t out_len,
                          const ck_options *options);

/**
 * Samples of the components of one scenario, with 1 for a failed one, given that the system works
 * (`CK_RELIABILITY`) or has failed (`CK_UNRELIABILITY`). Unless `failures` is negative, exactly so
 * many have failed. `out_len` is the number of samples times that of components. The same `seed`
 * gives the same samples.
 */
ck_status ck_sample(const ck_system *system,
                    int quantity,
                    int64_t failures,
                    uint64_t seed,
                    int given,
                    const double *values,
                    size_t len,
                    uint8_t *out,
                    size_t out_len,
                    const ck_options *options);

/**
 * The natural logarithms of the numbers of working states (`CK_RELIABILITY`) or of failed ones
 * (`CK_UNRELIABILITY`) with 0, 1, ... failed components: one more number than components.
 */
ck_status ck_log_coefficients(const ck_system *system,
                              int quantity,
                              double *out,
                              size_t out_len,
                              const ck_options *options);

/**
 * Fails when a run of neighbouring failed components weighs at least `k`. `weights` has `n`
 * entries, or is null for weights of 1. Each stands for the decimal that it prints as.
 */
ck_status ck_consecutive(double k, size_t n, const double *weights, bool circular, ck_system **out);

/**
 * Fails when all failed components together weigh at least `f`.
 */
ck_status ck_f_out_of_n(double f, size_t n, const double *weights, ck_system **out);

/**
 * Fails on either of those two rules (`CK_OR`), or on both (`CK_AND`).
 */
ck_status ck_combined(double f,
                      double k,
                      int rule,
                      size_t n,
                      const double *weights,
                      bool circular,
                      ck_system **out);

/**
 * Fails when the failed components among some `window` neighbours weigh at least `f`.
 */
ck_status ck_sliding_window(double f,
                            size_t window,
                            size_t n,
                            const double *weights,
                            bool circular,
                            ck_system **out);

/**
 * Fails when there are at least `m` runs of `k` failed components.
 */
ck_status ck_runs(size_t m, size_t k, size_t n, bool overlapping, bool circular, ck_system **out);

/**
 * Fails when one of `count` cuts has wholly failed. `cuts` holds two numbers for each: its first
 * component, counted from 0, and the one after its last.
 */
ck_status ck_consecutive_cuts(size_t n, const size_t *cuts, size_t count, ck_system **out);

/**
 * Fails when one of `count` blocks holds at least `f` failed cells, or if `f` is 0, has wholly
 * failed. `blocks` holds the rows and the columns of each. `wraps_down` puts the last row next to
 * the first, and `wraps_across` the last column. Cells are numbered row by row.
 */
ck_status ck_lattice(size_t rows,
                     size_t columns,
                     const size_t *blocks,
                     size_t count,
                     size_t f,
                     bool wraps_down,
                     bool wraps_across,
                     ck_system **out);

/**
 * The :G counterpart, which works when the pattern occurs among working components.
 * It is freed on its own.
 */
ck_status ck_dual(const ck_system *system, ck_system **out);

/**
 * The number of components.
 */
ck_status ck_size(const ck_system *system, size_t *out);

/**
 * Frees a system. A null pointer is in order.
 */
ck_status ck_system_free(ck_system *system);

/**
 * The version of the library that is linked, such as "0.2.0". The text is never freed.
 */
const char *ck_version(void);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* CONSECKNF_H */
