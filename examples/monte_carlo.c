/* A ring of 8 magnets stops when 3 neighbours have failed. Sample their lives, and compare the
 * share of rings that have stopped by time 0.5 with the exact probability. */
#include <consecknf.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { MAGNETS = 8, SAMPLES = 20000 };

static void check(ck_status status) {
    if (status != CK_OK) {
        char message[256];
        ck_last_error(message, sizeof message);
        fprintf(stderr, "%s\n", message);
        exit(EXIT_FAILURE);
    }
}

int main(void) {
    const double q[MAGNETS] = {0.1, 0.2, 0.3, 0.4, 0.4, 0.3, 0.2, 0.15}, time = 0.5;
    ck_system *ring;
    check(ck_consecutive(3, MAGNETS, NULL, true, &ring));

    int stopped = 0;
    for (int sample = 0; sample < SAMPLES; sample++) {
        double lives[MAGNETS], life;
        for (int i = 0; i < MAGNETS; i++) {
            /* An exponential life that has ended by `time` with probability q[i]. */
            lives[i] = time * log((rand() + 1.0) / (RAND_MAX + 2.0)) / log1p(-q[i]);
        }
        check(ck_failure_time(ring, lives, MAGNETS, &life, 1, NULL));
        stopped += life <= time;
    }

    double exact;
    check(ck_probability(ring, CK_UNRELIABILITY, CK_Q, q, MAGNETS, &exact, 1, NULL));
    printf("sampled %.4f\nexact %.17g\n", (double)stopped / SAMPLES, exact);
    check(ck_system_free(ring));
    return EXIT_SUCCESS;
}
