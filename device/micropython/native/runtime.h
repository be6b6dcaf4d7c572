/* The few parts of MicroPython's native ABI 6.3 that the module calls. MicroPython refuses an .mpy
 * of any other ABI, so these positions cannot go stale. They are those of py/nativeglue.h and
 * py/obj.h in MicroPython (MIT licence, Damien P. George and contributors).
 */
#ifndef DZW_RUNTIME_H
#define DZW_RUNTIME_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef void *mp_object;
typedef mp_object (*mp_function)(size_t count, const mp_object *arguments);

typedef struct {
    uint8_t *bytes;
    size_t size;
    int typecode;
} mp_buffer;

#define MP_BUFFER_READ 5u /* both raise TypeError for an object that has no such buffer */
#define MP_BUFFER_WRITE 6u
#define MP_TYPE_UINT 3u

/* A built-in function object. */
typedef struct {
    const void *type;
    uint32_t signature;
    mp_function function;
} mp_builtin;

#define MP_SIGNATURE(count) ((uint32_t)(count) << 17 | (uint32_t)(count) << 1)

/* mp_fun_table. Each entry is one word; the comments give its index. */
typedef struct {
    mp_object none; /* 0 */
    const void *unused_1[2];
    uintptr_t (*from_object)(mp_object object, uintptr_t type); /* 3 */
    mp_object (*to_object)(uintptr_t value, uintptr_t type);    /* 4 */
    const void *unused_5[2];
    mp_object (*load_global)(size_t name); /* 7 */
    const void *unused_8[5];
    void (*store_global)(size_t name, mp_object value); /* 13 */
    const void *unused_14[13];
    mp_object (*call)(mp_object function, size_t count, const mp_object *arguments); /* 27 */
    const void *unused_28[6];
    void (*raise)(mp_object exception); /* 34; it does not return */
    const void *unused_35[17];
    void *(*reallocate)(void *block, size_t size, bool may_move); /* 52 */
    const void *unused_53[12];
    bool (*get_buffer)(mp_object object, mp_buffer *buffer, uintptr_t flags); /* 65 */
    const void *unused_66[15];
    const void *builtin_type; /* 81 */
} mp_runtime;

/* The loader relocates these two words, which the linker script defines. */
extern const mp_runtime *const mp;
extern const uint16_t *const mp_names;

/* The build gathers every use of this into the .mpy's table of names, and numbers them. */
#define NAME(word) NAME_##word
#include "names.h"

#endif
