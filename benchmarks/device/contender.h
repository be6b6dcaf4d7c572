/* What the harness calls. */
#include <stdint.h>

#define contend dzw_take /* the emulator counts the instructions inside a function of this name */

#ifdef __cplusplus
extern "C"
#endif
    /* Takes one record, and returns how many bytes of `answer` it wrote. */
    uint32_t contend(const void *record, void *answer);
