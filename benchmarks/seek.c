/* The speed baseline for a game of features: Binary Team-FP in hide-and-seek, on one core.
 * Set SEEKERS, HIDERS, CELLS and UPDATES at compile time. With UPDATES=0, a trial action's features
 * are worked out from all the agents' places, as a user's function does. With UPDATES=1 the loop
 * knows the game, and touches only the cells that the mover leaves and enters. */
#include <math.h>
#include <stdint.h>
#include <string.h>

enum { BLOCK = 500, TEAMS = 2, MOST = SEEKERS > HIDERS ? SEEKERS : HIDERS, DIRECTIONS = 4 };
static const int AGENTS[TEAMS] = {SEEKERS, HIDERS};

typedef struct {
    int place[MOST];
    float features[CELLS]; /* whether the seekers see each cell, or how many hiders are in it */
    float recent[CELLS];   /* their sum over this block */
    float earlier[CELLS];  /* and over the blocks before */
    double total[CELLS];
} Team;

/* What one place sees, in whole vectors. */
typedef uint8_t Vector __attribute__((vector_size(32)));
enum { PARTS = (CELLS + sizeof(Vector) - 1) / sizeof(Vector) };
typedef union {
    Vector parts[PARTS];
    uint8_t cells[CELLS];
} Row;
static Row sight_rows[CELLS];

static inline uint64_t mix(uint64_t z) {
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
    z = (z ^ z >> 27) * 0x94d049bb133111eb;
    return z ^ z >> 31;
}

static inline void features_of(int m, const int *place, float *features) {
    if (m == 0) {
        Row seen = sight_rows[place[0]];
        for (int agent = 1; agent < SEEKERS; agent++)
            for (int part = 0; part < PARTS; part++)
                seen.parts[part] |= sight_rows[place[agent]].parts[part];
        for (int c = 0; c < CELLS; c++) features[c] = seen.cells[c];
    } else {
        memset(features, 0, CELLS * sizeof(float));
        for (int agent = 0; agent < HIDERS; agent++) features[place[agent]]++;
    }
}

/* sight[place][cell] says what a seeker sees, and next[place][direction] where a step leads.
 * `steps` is a multiple of BLOCK. means[team][cell] gets the mean features. */
void run(const uint8_t *sight, const int *next, float tau, long steps, double *means) {
    static Team teams[TEAMS];
    static int in_sight[CELLS][CELLS], in_sight_count[CELLS], watchers[CELLS];
    memset(teams, 0, sizeof teams);
    for (int place = 0; place < CELLS; place++) {
        memcpy(sight_rows[place].cells, sight + place * CELLS, CELLS);
        in_sight_count[place] = 0;
        for (int c = 0; c < CELLS; c++)
            if (sight[place * CELLS + c]) in_sight[place][in_sight_count[place]++] = c;
    }
    for (int c = 0; c < CELLS; c++) watchers[c] = SEEKERS * sight[c]; /* all start in cell 0 */
    for (int m = 0; m < TEAMS; m++) features_of(m, teams[m].place, teams[m].features);

    for (long k = 0; k < steps; k += BLOCK) {
        float noise[BLOCK * TEAMS];
        uint32_t word[BLOCK * TEAMS];
        for (int i = 0; i < BLOCK * TEAMS; i++) {
            uint64_t z = mix((k * TEAMS + i + 1) * 0x9e3779b97f4a7c15);
            float u = ((int)(z >> 41) + 0.5f) * 0x1p-23f;
            word[i] = (uint32_t)z;
            noise[i] = tau * logf(u / (1 - u));
        }
        for (int i = 0; i < BLOCK; i++) {
            for (int m = 0; m < TEAMS; m++) {
                Team *own = &teams[m], *other = &teams[1 - m];
                uint32_t drawn = word[i * TEAMS + m];
                int agent = (uint64_t)drawn * AGENTS[m] >> 32;
                int from = own->place[agent], to = next[from * DIRECTIONS + drawn % DIRECTIONS];
                float threshold = noise[i * TEAMS + m] * (k + i), gain = 0;
#define PRICE(c) (other->earlier[c] + other->recent[c])
#if UPDATES
                if (m == 0) {
                    for (int j = 0; j < in_sight_count[from]; j++) {
                        int c = in_sight[from][j];
                        gain -= (--watchers[c] == 0) * PRICE(c);
                    }
                    for (int j = 0; j < in_sight_count[to]; j++) {
                        int c = in_sight[to][j];
                        gain += (watchers[c] == 0) * PRICE(c);
                    }
                    if (gain <= threshold) to = from;
                    for (int j = 0; j < in_sight_count[from]; j++)
                        own->features[in_sight[from][j]] = watchers[in_sight[from][j]] > 0;
                    for (int j = 0; j < in_sight_count[to]; j++) {
                        watchers[in_sight[to][j]]++;
                        own->features[in_sight[to][j]] = 1;
                    }
                } else {
                    if (PRICE(from) - PRICE(to) <= threshold) to = from;
                    own->features[from]--;
                    own->features[to]++;
                }
                own->place[agent] = to;
#else
                float trial[CELLS];
                own->place[agent] = to;
                features_of(m, own->place, trial);
                for (int c = 0; c < CELLS; c++) gain += (trial[c] - own->features[c]) * PRICE(c);
                if ((m == 0 ? gain : -gain) > threshold)
                    memcpy(own->features, trial, sizeof trial);
                else
                    own->place[agent] = from;
#endif
            }
            for (int m = 0; m < TEAMS; m++)
                for (int c = 0; c < CELLS; c++) teams[m].recent[c] += teams[m].features[c];
        }
        for (int m = 0; m < TEAMS; m++)
            for (int c = 0; c < CELLS; c++) {
                teams[m].earlier[c] = teams[m].total[c] += teams[m].recent[c];
                teams[m].recent[c] = 0;
            }
    }
    for (int m = 0; m < TEAMS; m++)
        for (int c = 0; c < CELLS; c++) means[m * CELLS + c] = teams[m].total[c] / steps;
}
