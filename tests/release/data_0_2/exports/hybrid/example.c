/* Tries the policy on a workstation: reads observations from standard input, separated by spaces,
 * commas or lines, and prints a line of outputs for each. They count as one episode.
 *
 *     cc -std=c99 -O2 example.c policy.c policy_weights.c -lm -o example
 *     ./example [policy.bin] < observations.txt
 */
#include <stdio.h>

#include "policy.h"

static policy_t policy;
static uint8_t upload[16ul << 20]; /* stands in for the spacecraft's file store */

static int fail(policy_status_t status)
{
    static const char *const causes[] = {
        "ok", "not a weight file of this version", "bad checksum", "wrong interface",
        "too large for POLICY_ARENA_FLOATS", "not loaded", "bad observation", "overflow"
    };
    fprintf(stderr, "error: %s\n", causes[status]);
    return 1;
}

int main(int argc, char **argv)
{
    float observation[POLICY_OBSERVATIONS], output[POLICY_OUTPUTS];
    policy_status_t status;

    if (argc > 1) {
        FILE *file = fopen(argv[1], "rb");
        if (file == NULL) {
            perror(argv[1]);
            return 1;
        }
        status = policy_load(&policy, upload, fread(upload, 1, sizeof upload, file));
        fclose(file);
    } else {
        status = policy_load(&policy, policy_weights, policy_weights_size);
    }
    if (status != POLICY_OK) return fail(status);

    for (;;) {
        for (int i = 0; i < POLICY_OBSERVATIONS; i++) {
            const int read = scanf(i == 0 ? "%f" : "%*[ ,\t\r\n]%f", &observation[i]);
            if (read == EOF && i == 0) return 0;
            if (read != 1) return fail(POLICY_BAD_OBSERVATION);
        }
        status = policy_step(&policy, observation, output);
        if (status != POLICY_OK) return fail(status);
        for (int i = 0; i < POLICY_OUTPUTS; i++)
            printf("%.9g%c", (double)output[i], i + 1 < POLICY_OUTPUTS ? ' ' : '\n');
        fflush(stdout);
    }
}
