/* A weight file is a header, a list of instructions, their constants and a CRC-32, all in
 * little-endian 32-bit words. An instruction reads one span of the arena and writes another.
 * Do not compile with -ffast-math, which removes the checks for NaN. */
#include "policy.h"

#include <math.h>

#define MAGIC 0x57435053u /* "SPCW" */
#define VERSION 1u

enum {
    H_MAGIC, H_VERSION, H_INTERFACE, H_ARENA, H_MEMORY, H_OBSERVATION, H_OUTPUT, H_INSTRUCTIONS,
    HEADER_WORDS
};
enum { I_OPERATION, I_INPUT, I_INPUTS, I_OUTPUT, I_OUTPUTS, I_CONSTANTS, INSTRUCTION_WORDS };
enum {
    OP_COPY, OP_NORMALISE, OP_DENSE, OP_TANH, OP_RELU, OP_SILU, OP_ELU, OP_LAYER_NORM, OP_L1_NORM,
    OP_GRU_GATES, OP_SCALE, OP_CHOOSE
};

/* Byte by byte, so that neither the processor's byte order nor the file's alignment matters. */
static uint32_t word(const uint8_t *words, uint32_t index)
{
    const uint8_t *b = words + 4 * (size_t)index;
    return (uint32_t)b[0] | (uint32_t)b[1] << 8 | (uint32_t)b[2] << 16 | (uint32_t)b[3] << 24;
}

static float real(const uint8_t *words, uint32_t index)
{
    union { uint32_t bits; float value; } both;
    both.bits = word(words, index);
    return both.value;
}

static const uint8_t *instruction_at(const uint8_t *file, uint32_t index)
{
    return file + 4 * (HEADER_WORDS + INSTRUCTION_WORDS * (size_t)index);
}

/* The CRC-32 of zlib and Ethernet. */
static uint32_t checksum(const uint8_t *bytes, size_t size)
{
    uint32_t crc = 0xFFFFFFFFu;
    for (size_t i = 0; i < size; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++) crc = (crc >> 1) ^ ((crc & 1u) ? 0xEDB88320u : 0u);
    }
    return ~crc;
}

static int within(uint32_t start, uint64_t count, uint64_t size)
{
    return start <= size && count <= size - start;
}

/* Whether an instruction stays inside the arena and the file. */
static int is_safe(const uint8_t *instruction, uint32_t arena_floats, uint32_t file_words)
{
    const uint64_t inputs = word(instruction, I_INPUTS), outputs = word(instruction, I_OUTPUTS);
    uint64_t constants = 0;
    int sizes_agree = inputs == outputs;

    switch (word(instruction, I_OPERATION)) {
    case OP_COPY: case OP_TANH: case OP_RELU: case OP_SILU: case OP_ELU: break;
    case OP_NORMALISE: case OP_LAYER_NORM: constants = 2 * inputs + 1; break;
    case OP_L1_NORM: constants = 1; break;
    case OP_SCALE: constants = 2 * inputs; break;
    case OP_DENSE: constants = (inputs + 1) * outputs; sizes_agree = 1; break;
    case OP_GRU_GATES: sizes_agree = inputs == 6 * outputs; break;
    case OP_CHOOSE: constants = inputs; sizes_agree = inputs > 0 && outputs == 1; break;
    default: return 0;
    }
    return sizes_agree && within(word(instruction, I_INPUT), inputs, arena_floats)
        && within(word(instruction, I_OUTPUT), outputs, arena_floats)
        && within(word(instruction, I_CONSTANTS), constants, file_words);
}

policy_status_t policy_load(policy_t *policy, const uint8_t *file, size_t size)
{
    if (file == NULL || size < 4 * (HEADER_WORDS + 1) || word(file, H_MAGIC) != MAGIC)
        return POLICY_BAD_FORMAT;
    if (size % 4 != 0 || checksum(file, size - 4) != word(file + size - 4, 0))
        return POLICY_BAD_CHECKSUM;
    if (word(file, H_VERSION) != VERSION) return POLICY_BAD_FORMAT;
    if (word(file, H_INTERFACE) != POLICY_INTERFACE_ID) return POLICY_WRONG_INTERFACE;

    const uint32_t words = (uint32_t)(size / 4 - 1);
    const uint32_t arena = word(file, H_ARENA), count = word(file, H_INSTRUCTIONS);
    if (arena > POLICY_ARENA_FLOATS) return POLICY_TOO_LARGE;
    if (word(file, H_MEMORY) > arena || !within(word(file, H_OUTPUT), POLICY_OUTPUTS, arena)
        || !within(word(file, H_OBSERVATION), POLICY_OBSERVATIONS, arena)
        || !within(HEADER_WORDS, (uint64_t)count * INSTRUCTION_WORDS, words))
        return POLICY_BAD_FORMAT;
    for (uint32_t i = 0; i < count; i++)
        if (!is_safe(instruction_at(file, i), arena, words)) return POLICY_BAD_FORMAT;

    policy->file = file;
    policy_reset(policy);
    return POLICY_OK;
}

void policy_reset(policy_t *policy)
{
    const uint32_t memory = policy->file == NULL ? 0 : word(policy->file, H_MEMORY);
    for (uint32_t i = 0; i < memory; i++) policy->arena[i] = 0.0f;
}

static float clip(float x, float limit) { return x > limit ? limit : x < -limit ? -limit : x; }

static float sigmoid(float x) { return 0.5f + 0.5f * tanhf(0.5f * x); }

static int all_finite(const float *x, uint32_t n)
{
    for (uint32_t i = 0; i < n; i++)
        if (!isfinite(x[i])) return 0;
    return 1;
}

/* Constants: for each output its weights, then its bias. */
static void dense(const float *x, uint32_t n, float *y, uint32_t outputs, const uint8_t *c)
{
    for (uint32_t row = 0; row < outputs; row++, c += 4 * ((size_t)n + 1)) {
        float sum = 0.0f;
        for (uint32_t i = 0; i < n; i++) sum += real(c, i) * x[i];
        y[row] = sum + real(c, n);
    }
}

/* Constants: weights, biases, epsilon. */
static void layer_norm(const float *x, uint32_t n, float *y, const uint8_t *c)
{
    float mean = 0.0f, squares = 0.0f;
    for (uint32_t i = 0; i < n; i++) mean += x[i];
    mean /= (float)n;
    for (uint32_t i = 0; i < n; i++) squares += (x[i] - mean) * (x[i] - mean);
    const float spread = sqrtf(squares / (float)n + real(c, 2 * n));
    for (uint32_t i = 0; i < n; i++) y[i] = (x[i] - mean) / spread * real(c, i) + real(c, n + i);
}

static void l1_norm(const float *x, uint32_t n, float *y, float epsilon)
{
    float mean = 0.0f;
    for (uint32_t i = 0; i < n; i++) mean += fabsf(x[i]);
    mean /= (float)n;
    for (uint32_t i = 0; i < n; i++) y[i] = x[i] / (mean > epsilon ? mean : epsilon);
}

/* x holds the reset, update and candidate terms from the input, then those from the state. */
static void gru_gates(const float *x, float *state, uint32_t n)
{
    const float *h = x + 3 * n;
    for (uint32_t i = 0; i < n; i++) {
        const float reset = sigmoid(x[i] + h[i]), update = sigmoid(x[n + i] + h[n + i]);
        const float candidate = tanhf(x[2 * n + i] + reset * h[2 * n + i]);
        state[i] = candidate + update * (state[i] - candidate);
    }
}

static uint32_t first_largest(const float *x, uint32_t n)
{
    uint32_t best = 0;
    for (uint32_t i = 1; i < n; i++)
        if (x[i] > x[best]) best = i;
    return best;
}

/* Returns whether the results are finite. */
static int execute(policy_t *policy, const uint8_t *instruction)
{
    const float *x = policy->arena + word(instruction, I_INPUT);
    float *y = policy->arena + word(instruction, I_OUTPUT);
    const uint32_t n = word(instruction, I_INPUTS), outputs = word(instruction, I_OUTPUTS);
    const uint8_t *c = policy->file + 4 * (size_t)word(instruction, I_CONSTANTS);
    uint32_t i;

    switch (word(instruction, I_OPERATION)) {
    case OP_COPY: for (i = 0; i < n; i++) y[i] = x[i]; break;
    case OP_TANH: for (i = 0; i < n; i++) y[i] = tanhf(x[i]); break;
    case OP_RELU: for (i = 0; i < n; i++) y[i] = x[i] > 0.0f ? x[i] : 0.0f; break;
    case OP_SILU: for (i = 0; i < n; i++) y[i] = x[i] * sigmoid(x[i]); break;
    case OP_ELU: for (i = 0; i < n; i++) y[i] = x[i] > 0.0f ? x[i] : expm1f(x[i]); break;
    case OP_DENSE: dense(x, n, y, outputs, c); break;
    case OP_LAYER_NORM: layer_norm(x, n, y, c); break;
    case OP_L1_NORM: l1_norm(x, n, y, real(c, 0)); break;
    case OP_GRU_GATES: gru_gates(x, y, outputs); break;
    case OP_NORMALISE: /* constants: means, standard deviations, limit */
        for (i = 0; i < n; i++) y[i] = clip((x[i] - real(c, i)) / real(c, n + i), real(c, 2 * n));
        break;
    case OP_SCALE: /* constants: centres, half ranges */
        for (i = 0; i < n; i++) y[i] = real(c, i) + real(c, n + i) * clip(x[i], 1.0f);
        break;
    case OP_CHOOSE: /* constants: each choice's value */
        y[0] = real(c, first_largest(x, n));
        break;
    default: return 0;
    }
    return all_finite(y, outputs);
}

policy_status_t policy_step(policy_t *policy, const float observation[POLICY_OBSERVATIONS],
                            float output[POLICY_OUTPUTS])
{
    const uint8_t *file = policy->file;
    if (file == NULL) return POLICY_NOT_LOADED;
    if (!all_finite(observation, POLICY_OBSERVATIONS)) return POLICY_BAD_OBSERVATION;

    for (uint32_t i = 0; i < POLICY_OBSERVATIONS; i++)
        policy->arena[word(file, H_OBSERVATION) + i] = observation[i];
    for (uint32_t i = 0; i < word(file, H_INSTRUCTIONS); i++)
        if (!execute(policy, instruction_at(file, i))) return POLICY_OVERFLOW;
    for (uint32_t i = 0; i < POLICY_OUTPUTS; i++)
        output[i] = policy->arena[word(file, H_OUTPUT) + i];
    return POLICY_OK;
}
