/* Runs recorded episodes through gnc_step on an emulated MPS2 board, with files by semihosting.
 * Each record is a flag that starts an episode, the inputs, the controls sent before, and the
 * host's controls. The plant does not answer here, so nothing would correct what rounding leaves in
 * an allocation that sums its controls. That therefore goes on from the host's. */
#include <stdio.h>
#include <string.h>

#include "gnc.h"

#define COUNT(type) (sizeof(type) / sizeof(gnc_real))
#define TIMER ((volatile uint32_t *)0x40000000u) /* control, value, reload; it counts down */
#define PAINT 0xA5C3F00Du
#define PAINTED_WORDS (1u << 17)

extern void _start(void);

static void boot(void)
{
    *(volatile uint32_t *)0xE000ED88u |= 0xFu << 20; /* switches the floating-point unit on */
    __asm__ volatile("dsb\n isb");
    _start();
}

__attribute__((section(".vectors"), used)) static void *const vectors[] = {(void *)0x20400000u, boot};

static gnc_state_t state, before_step;
static union { gnc_input_t named; gnc_real all[COUNT(gnc_input_t)]; } input;
static union { gnc_output_t named; gnc_real all[COUNT(gnc_output_t)]; } output;
static double record[1 + COUNT(gnc_input_t) + 2 * GNC_CONTROL_COUNT];
static double result[3 + COUNT(gnc_output_t)];

/* Gives the status, the timer's ticks, and how deep the stack has been since it was painted. */
__attribute__((noinline)) static void measure(int paints, int looks)
{
    volatile uint32_t *top;
    __asm__ volatile("mov %0, sp" : "=r"(top));
    volatile uint32_t *word = top - PAINTED_WORDS;
    for (uint32_t i = 0; paints && i < PAINTED_WORDS; i++) word[i] = PAINT;
    const uint32_t before = TIMER[1];
    const gnc_status_t status = gnc_step(&state, &gnc_default_parameters, &input.named, &output.named);
    const uint32_t ticks = before - TIMER[1];
    while (looks && word < top && *word == PAINT) word++;
    result[2] = looks ? 4 * (top - word) : 0;
    result[0] = status;
    result[1] = ticks;
}

static void allocate_as_the_host(void)
{
    const double *recorded = &record[1 + COUNT(gnc_input_t) + GNC_CONTROL_COUNT];
    gnc_real controls[GNC_CONTROL_COUNT];
    for (size_t i = 0; i < GNC_CONTROL_COUNT; i++) controls[i] = (gnc_real)recorded[i];
    if (!memcmp(controls, output.named.controls, sizeof controls)) return;
    state = before_step;
    gnc_control(&state, &gnc_default_parameters, &input.named, &output.named);
    memcpy(output.named.controls, controls, sizeof controls);
    gnc_allocate(&state, &gnc_default_parameters, &input.named, &output.named);
}

int main(void)
{
    FILE *from = fopen("inputs.bin", "rb"), *to = fopen("outputs.bin", "wb");
    if (!from || !to) return 1;
    TIMER[2] = TIMER[1] = 0xFFFFFFFFu;
    TIMER[0] = 1u;
    for (int step = 0; step < STEPS && fread(record, sizeof record, 1, from); step++) {
        if (record[0]) gnc_reset(&state);
        for (size_t i = 0; i < COUNT(gnc_input_t); i++) input.all[i] = (gnc_real)record[1 + i];
        for (size_t i = 0; i < GNC_CONTROL_COUNT; i++)
            state.sent_controls[i] = (gnc_real)record[1 + COUNT(gnc_input_t) + i];
        before_step = state;
        measure(step == 0, step == STEPS - 1);
        for (size_t i = 0; i < COUNT(gnc_output_t); i++) result[3 + i] = output.all[i];
        fwrite(result, sizeof result, 1, to);
        allocate_as_the_host();
    }
    return fclose(to);
}
