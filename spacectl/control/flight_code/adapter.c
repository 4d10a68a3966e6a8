/* An export's functions in the form that tasks/outside/c_code/driver.c calls for each episode. */
#include <math.h>
#include <string.h>

#include "gnc.h"

/* As in computer.py. */
enum { STEP, STEP_AFTER_SENT, ALLOCATE_SENT, REPORT };

#define COUNT(type) (sizeof(type) / sizeof(gnc_real))

size_t flight_state_size(void) { return sizeof(gnc_state_t); }

void flight_reset(void *state, const double *mode, const double *inputs) { gnc_reset(state); }

void flight_step(void *memory, const double *mode, const double *inputs, const double *sent,
                 double *outputs) {
    gnc_state_t *state = memory;
    const gnc_parameters_t *parameters = &gnc_default_parameters;
    union { gnc_input_t named; gnc_real all[COUNT(gnc_input_t)]; } input;
    union { gnc_output_t named; gnc_real all[COUNT(gnc_output_t)]; } output = {0};
    gnc_status_t status = GNC_OK;

    for (size_t i = 0; i < COUNT(gnc_input_t); i++) input.all[i] = (gnc_real)inputs[i];
    if (*mode == REPORT) {
#ifdef GNC_REPORT_COUNT
        gnc_real report[GNC_REPORT_COUNT];
        gnc_report(state, parameters, &input.named, report);
        for (int i = 0; i < GNC_REPORT_COUNT; i++) outputs[i] = report[i];
#endif
        return;
    }
    if (*mode == ALLOCATE_SENT) {
        gnc_control(state, parameters, &input.named, &output.named);
        for (int i = 0; i < GNC_CONTROL_COUNT; i++) output.named.controls[i] = (gnc_real)sent[i];
        gnc_allocate(state, parameters, &input.named, &output.named);
    } else {
        for (int i = 0; *mode == STEP_AFTER_SENT && i < GNC_CONTROL_COUNT; i++)
            state->sent_controls[i] = (gnc_real)sent[i];
        status = gnc_step(state, parameters, &input.named, &output.named);
    }
    for (size_t i = 0; i < COUNT(gnc_output_t); i++)
        outputs[i] = status == GNC_OK ? output.all[i] : NAN;
}
