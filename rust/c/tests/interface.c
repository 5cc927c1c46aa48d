/* Every function of the installed library, with good and bad arguments. It is C and C++. */
#undef NDEBUG
#include <assert.h>
#include <consecknf.h>
#include <math.h>
#include <pthread.h>
#include <string.h>

static const double HALF = 0.5;

/* With q = 1/2, this many of the 2^n states have failed. It frees the system. */
static double failed_states(ck_status made, ck_system **system) {
    size_t n;
    double f;
    assert(made == CK_OK && ck_size(*system, &n) == CK_OK);
    assert(ck_probability(*system, CK_UNRELIABILITY, CK_IDENTICAL_Q, &HALF, 1, &f, 1, NULL) == CK_OK);
    assert(ck_system_free(*system) == CK_OK);
    return ldexp(f, (int)n);
}

static bool near(double value, double expected) { return fabs(value - expected) < 1e-12; }

static bool says(const char *words) {
    char message[200];
    return ck_last_error(message, sizeof message) == CK_OK && strstr(message, words);
}

static void every_kind_of_system(void) {
    const double tenths[] = {0.7, 0.1, 0.1};
    const size_t cuts[] = {0, 2, 2, 3}, square[] = {2, 2};
    ck_system *s, *line;
    assert(near(failed_states(ck_consecutive(2, 4, NULL, true, &s), &s), 9));
    /* 0.7 + 0.1 reaches 0.8 as decimals, and does not as doubles. */
    assert(near(failed_states(ck_consecutive(0.8, 3, tenths, false, &s), &s), 2));
    assert(near(failed_states(ck_f_out_of_n(2, 4, NULL, &s), &s), 11));
    assert(near(failed_states(ck_combined(3, 2, CK_AND, 4, NULL, false, &s), &s), 5));
    assert(near(failed_states(ck_sliding_window(2, 3, 4, NULL, false, &s), &s), 10));
    assert(near(failed_states(ck_runs(2, 2, 4, true, false, &s), &s), 3));
    assert(near(failed_states(ck_consecutive_cuts(3, cuts, 2, &s), &s), 5));
    assert(near(failed_states(ck_lattice(2, 3, square, 1, 0, false, false, &s), &s), 7));
    assert(near(failed_states(ck_lattice(2, 2, square, 1, 2, false, false, &s), &s), 11));
    assert(ck_consecutive(2, 3, NULL, false, &line) == CK_OK);
    assert(near(failed_states(ck_dual(line, &s), &s), 5));
    ck_system_free(line);
}

static void *every_question(void *shared) {
    const ck_system *pair = (const ck_system *)shared;
    const double q[] = {0.5, 0.25, 0.5, 1, 0, 1}, lives[] = {3, 1, 2}, bad[] = {0.5, NAN, 0.5};
    const uint8_t failed[] = {1, 0, 1, 0, 7, 1};
    uint8_t works[2];
    double out[4];
    assert(ck_probability(pair, CK_RELIABILITY, CK_Q, q, 6, out, 2, NULL) == CK_OK);
    assert(out[0] == 0.8125 && out[1] == 1);
    assert(ck_importance(pair, CK_BIRNBAUM, CK_Q, q, 3, out, 3, NULL) == CK_OK);
    assert(near(out[0], 0.125) && near(out[1], 0.75));
    assert(ck_bounds(pair, CK_UNRELIABILITY, CK_Q, q, 3, out, 3, NULL) == CK_OK);
    assert(near(out[0], 0.1875) && near(out[1], 0.1875) && near(out[2], 0.1875));
    assert(ck_works(pair, failed, 6, works, 2, NULL) == CK_OK && works[0] && !works[1]);
    assert(ck_failure_time(pair, lives, 3, out, 1, NULL) == CK_OK && out[0] == 2);
    assert(ck_log_coefficients(pair, CK_RELIABILITY, out, 4, NULL) == CK_OK);
    assert(near(out[1], log(3)) && out[3] == -INFINITY);

    assert(!says("null"));
    assert(ck_probability(NULL, CK_RELIABILITY, CK_Q, q, 3, out, 1, NULL) == CK_INVALID);
    assert(says("null"));
    assert(ck_probability(pair, CK_RELIABILITY, CK_Q, NULL, 3, out, 1, NULL) == CK_INVALID);
    assert(ck_probability(pair, CK_RELIABILITY, CK_Q, q, 3, NULL, 1, NULL) == CK_INVALID);
    assert(ck_probability(pair, CK_RELIABILITY, CK_Q, q, 4, out, 1, NULL) == CK_INVALID);
    assert(ck_probability(pair, CK_RELIABILITY, CK_Q, q, 3, out, 2, NULL) == CK_INVALID);
    assert(ck_probability(pair, CK_RELIABILITY, CK_Q, bad, 3, out, 1, NULL) == CK_INVALID);
    assert(ck_probability(pair, -1, CK_Q, q, 3, out, 1, NULL) == CK_INVALID);
    assert(ck_importance(pair, CK_BIRNBAUM, CK_Q, q, 3, out, 2, NULL) == CK_INVALID);
    assert(ck_bounds(pair, CK_RELIABILITY, CK_Q, bad, 3, out, 3, NULL) == CK_INVALID);
    assert(ck_works(pair, failed, 5, works, 2, NULL) == CK_INVALID);
    assert(ck_failure_time(pair, bad, 3, out, 1, NULL) == CK_INVALID);
    assert(ck_log_coefficients(pair, CK_RELIABILITY, out, 3, NULL) == CK_INVALID);
    return NULL;
}

static void one_system_on_many_threads(void) {
    ck_system *pair;
    pthread_t threads[4];
    assert(ck_consecutive(NAN, 3, NULL, false, &pair) == CK_INVALID && !pair);
    assert(ck_consecutive(2, 3, NULL, false, &pair) == CK_OK);
    for (int i = 0; i < 4; i++) assert(!pthread_create(&threads[i], NULL, every_question, pair));
    for (int i = 0; i < 4; i++) pthread_join(threads[i], NULL);
    assert(!says("entries"));
    ck_system_free(pair);
}

static int stop(void *calls, uint64_t done, uint64_t total) {
    assert(done <= total);
    return ++*(int *)calls;
}

static void limits_and_stopping(void) {
    const size_t square[] = {2, 2};
    ck_system *wide;
    ck_options *options;
    int calls = 0;
    double out;
    assert(ck_lattice(28, 1000, square, 1, 0, false, false, &wide) == CK_OK);
    assert(ck_options_new(&options) == CK_OK && ck_options_set_threads(options, 1) == CK_OK);
    assert(ck_options_set_watcher(options, stop, &calls) == CK_OK);
    assert(ck_probability(wide, CK_RELIABILITY, CK_IDENTICAL_Q, &HALF, 1, &out, 1, options) == CK_STOPPED);
    assert(calls == 1);
    assert(ck_options_set_watcher(options, NULL, NULL) == CK_OK);
    assert(ck_options_set_max_memory(options, 1000) == CK_OK);
    assert(ck_probability(wide, CK_RELIABILITY, CK_IDENTICAL_Q, &HALF, 1, &out, 1, options) == CK_TOO_LARGE);
    ck_options_free(options);
    ck_system_free(wide);
}

static void samples_and_the_version(void) {
    ck_system *line;
    uint8_t failed[6];
    const char *version = ck_version();
    assert(version[0] - '0' == CK_VERSION_MAJOR && version[2] - '0' == CK_VERSION_MINOR);
    assert(version[4] - '0' == CK_VERSION_PATCH);
    assert(ck_consecutive(2, 3, NULL, false, &line) == CK_OK);
    assert(ck_sample(line, CK_RELIABILITY, 2, 7, CK_IDENTICAL_Q, &HALF, 1, failed, 6, NULL) == CK_OK);
    assert(failed[3] && !failed[4] && failed[5]);
    assert(ck_sample(line, CK_UNRELIABILITY, -1, 7, CK_IDENTICAL_Q, &HALF, 1, failed, 3, NULL) == CK_OK);
    assert(failed[1] && (failed[0] || failed[2]));
    assert(ck_sample(line, CK_RELIABILITY, 3, 7, CK_IDENTICAL_Q, &HALF, 1, failed, 3, NULL) == CK_INVALID);
    ck_system_free(line);
}

int main(void) {
    samples_and_the_version();
    every_kind_of_system();
    one_system_on_many_threads();
    limits_and_stopping();
    return 0;
}
