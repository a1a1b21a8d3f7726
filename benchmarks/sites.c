/* The speed baseline for site games: Team-FP between two equal crowds, tuned for one core.
 * Compile as loop.c, with -DAGENTS=100 -DSITES=10. `steps` is a multiple of BLOCK.
 * Its sums are lazy, as in jteamfp/forms/sites/state.py, and its noise is drawn a block at a time. */
#include <math.h>
#include <stdint.h>
#include <string.h>

enum { TEAMS = 2, BLOCK = 500, LEVELS = AGENTS + 1 };

static inline uint32_t mix(uint32_t z) {
    z = (z ^ z >> 16) * 0x7feb352d;
    z = (z ^ z >> 15) * 0x846ca68b;
    return z ^ z >> 16;
}

/* gains[m][s][b][a] is what team m gains if its load at s rises from a, against the other's load b.
 * counts[trial][m][s][a] gets the number of steps in which team m had the load a at s. */
void run(const float (*gains)[SITES][LEVELS][AGENTS], float tau, long steps, int trials,
         double (*counts)[TEAMS][SITES][LEVELS]) {
    static double sum[TEAMS][SITES][AGENTS];
    static float base[TEAMS][SITES][AGENTS], recent[TEAMS][SITES][AGENTS];
    static float shocks[BLOCK * TEAMS * SITES];
    uint32_t clock = 0;
    for (int t = 0; t < trials; t++) {
        int site[TEAMS][AGENTS], load[TEAMS][SITES] = {{0}}, revisers[BLOCK * TEAMS];
        for (int m = 0; m < TEAMS; m++)
            for (int j = 0; j < AGENTS; j++) load[m][site[m][j] = j % SITES]++;
        memset(sum, 0, sizeof sum);
        memset(base, 0, sizeof base);

        for (long k = 0; k < steps; k += BLOCK) {
            for (int i = 0; i < BLOCK * TEAMS * SITES; i++) {
                float u = ((int)(mix(clock + i) >> 9) + 0.5f) * 0x1p-23f;
                shocks[i] = -tau * logf(-logf(u));
            }
            clock += BLOCK * TEAMS * SITES;
            for (int i = 0; i < BLOCK * TEAMS; i++) revisers[i] = (uint64_t)mix(clock + i) * AGENTS >> 32;
            clock += BLOCK * TEAMS;
            memset(recent, 0, sizeof recent);

            for (int i = 0; i < BLOCK; i++) {
                int from[TEAMS], to[TEAMS];
                for (int m = 0; m < TEAMS; m++) {
                    const float *shock = shocks + (i * TEAMS + m) * SITES;
                    float best = -1e30f;
                    to[m] = from[m] = site[m][revisers[i * TEAMS + m]];
                    for (int s = 0; s < SITES; s++) {
                        int a = load[m][s] - (s == from[m]);
                        float value = base[m][s][a] + recent[m][s][a]
                            + i * gains[m][s][load[1 - m][s]][a] + shock[s] * (k + i + 1e-9f);
                        to[m] += (s - to[m]) & -(value > best);
                        best = fmaxf(best, value);
                    }
                }
                for (int m = 0; m < TEAMS; m++) {
                    site[m][revisers[i * TEAMS + m]] = to[m];
                    for (int change = -1; change <= 1; change += 2) {
                        int s = change < 0 ? from[m] : to[m], old = load[m][s];
                        const float *left = gains[1 - m][s][old], *entered = gains[1 - m][s][old + change];
                        float *restrict row = recent[1 - m][s];
                        for (int a = 0; a < AGENTS; a++) row[a] += i * (left[a] - entered[a]);
                        counts[t][m][s][old] += k + i;
                        counts[t][m][s][old + change] -= k + i;
                        load[m][s] += change;
                    }
                }
            }

            for (int m = 0; m < TEAMS; m++)
                for (int s = 0; s < SITES; s++)
                    for (int a = 0; a < AGENTS; a++) {
                        sum[m][s][a] += recent[m][s][a] + BLOCK * gains[m][s][load[1 - m][s]][a];
                        base[m][s][a] = sum[m][s][a];
                    }
        }
        for (int m = 0; m < TEAMS; m++)
            for (int s = 0; s < SITES; s++) counts[t][m][s][load[m][s]] += steps;
    }
}
