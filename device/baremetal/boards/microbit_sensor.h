/* The micro:bit's accelerometer. microbit_sensor.c also supplies board_sense. */
#ifndef MICROBIT_SENSOR_H
#define MICROBIT_SENSOR_H

#include "../board.h"

#define MICROBIT_POLL_MS 8u /* under half of the time between samples */

/* Describes the sensor, or leaves `sensor` alone if none answers. */
void microbit_start_sensor(dzw_sensor *sensor);

#endif
