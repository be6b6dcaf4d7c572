/* What the fuzzers share: a device with a small flash, and a reader of the fuzzer's bytes. */
#ifndef SUBJECT_H
#define SUBJECT_H

#include <stdlib.h>
#include <string.h>

#include "nor_flash.h"
#include "protocol/messages.h"

enum { PAGE_BYTES = 128, LOG_PAGES = 4, SCRATCH_PAGES = 3 };

typedef struct {
    nor_flash nor;
    dzw_board board;
    dzw_device *device; /* on the heap, where ASan guards its ends */
    dzw_link *links[2]; /* by dzw_link_kind */
    uint32_t now_ms;
    uint8_t tag;
    uint8_t cells[(LOG_PAGES + SCRATCH_PAGES) * PAGE_BYTES];
} subject;

/* With blank flash. */
void subject_start(subject *one);

/* A reset. */
dzw_error subject_boot(subject *one);

/* Lets time pass with a silent sensor, which logs gaps. */
void subject_wait(subject *one, uint32_t ms);

/* The device gets a copy of exactly `size` bytes. */
void subject_receive(subject *one, dzw_link_kind link, const uint8_t *frame, size_t size);

size_t subject_next(subject *one, dzw_link_kind link, uint8_t frame[DZW_MAX_FRAME]);

/* Sends a request with a new tag. True unless it was refused. */
bool subject_ask(subject *one, dzw_link_kind link, uint8_t type, const uint8_t *fields, size_t size,
                 uint8_t reply[DZW_MAX_FRAME]);

typedef struct {
    const uint8_t *bytes;
    size_t left;
} input;

/* Zeros follow the end. */
uint8_t take_byte(input *from);
void take_bytes(input *from, uint8_t *to, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

#endif
