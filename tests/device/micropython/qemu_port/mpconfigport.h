/* No float and no long int, so that a value of over 30 bits is an error. */
#include <alloca.h>
#include <stdint.h>

#define MICROPY_CONFIG_ROM_LEVEL MICROPY_CONFIG_ROM_LEVEL_CORE_FEATURES
#define MICROPY_ENABLE_GC 1
#define MICROPY_PERSISTENT_CODE_LOAD 1
#define MICROPY_PY_BUILTINS_MEMORYVIEW 1
#define MICROPY_PY_IO 0
#define MICROPY_PY_SYS_PLATFORM "qemu"
#define MICROPY_HAS_FILE_READER 1
#define MICROPY_ENABLE_SOURCE_LINE 1
#define MP_STATE_PORT MP_STATE_VM
#define MP_SSIZE_MAX 0x7FFFFFFF

#ifdef __XTENSA__
#define MICROPY_EMIT_XTENSAWIN 1
#define MICROPY_NLR_SETJMP 1
void *commit_code(void *code, unsigned size, void *relocations);
#define MP_PLAT_COMMIT_EXEC commit_code
#else
#define MICROPY_EMIT_THUMB 1
#define MICROPY_MAKE_POINTER_CALLABLE(p) ((void *)((uintptr_t)(p) | 1))
#endif

typedef intptr_t mp_int_t;
typedef uintptr_t mp_uint_t;
typedef long mp_off_t;
