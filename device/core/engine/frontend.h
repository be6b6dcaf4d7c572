/* From a sensor's samples, at any rate, to calibrated ticks. */
#ifndef DZW_FRONTEND_H
#define DZW_FRONTEND_H

#include "../dozewood.h"

bool dzw_frontend_accepts(const dzw_sensor *sensor);

/* `frontend` is all zeros, and `sensor` was accepted. */
void dzw_frontend_start(dzw_frontend *frontend, const dzw_sensor *sensor, uint32_t now_ms);

/* The ticks of the last push must all have been read. */
void dzw_frontend_push(dzw_frontend *frontend, const dzw_sample *samples, uint32_t count,
                       uint32_t now_ms);

/* Writes the next ticks, `room` (1 to DZW_SECOND_TICKS) at most, and returns how many. They all
 * have data, or else none has and `*flags` gains DZW_FLAG_PARTIAL. */
uint32_t dzw_frontend_read(dzw_frontend *frontend, dzw_sample *ticks, uint32_t room,
                           uint8_t *flags);

#endif
