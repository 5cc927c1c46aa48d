/* Prints the least time of one call on a system of 8 components, in seconds. */
#include <consecknf.h>
#include <stdio.h>
#include <time.h>

int main(void) {
    enum { CALLS = 200000 };
    double q[] = {0.1, 0.2, 0.3, 0.05, 0.15, 0.25, 0.12, 0.22}, out, best = 1;
    ck_system *line;
    if (ck_consecutive(3, 8, NULL, false, &line)) return 1;
    for (int round = 0; round < 15; round++) {
        clock_t start = clock();
        for (int call = 0; call < CALLS; call++) {
            if (ck_probability(line, CK_UNRELIABILITY, CK_Q, q, 8, &out, 1, NULL)) return 1;
        }
        double each = (double)(clock() - start) / CLOCKS_PER_SEC / CALLS;
        best = each < best ? each : best;
    }
    printf("%g\n", best);
    return ck_system_free(line);
}
