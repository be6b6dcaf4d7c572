/* Imports `main` from the host's working folder. The module `host` is standard input and output. */
#include <string.h>

#include "py/builtin.h"
#include "py/gc.h"
#include "py/lexer.h"
#include "py/mphal.h"
#include "py/runtime.h"

static char heap[1 << 21] __attribute__((aligned(16)));
static int input, output, errors;

static mp_obj_t read_into(mp_obj_t buffer) {
    mp_buffer_info_t bytes;
    mp_get_buffer_raise(buffer, &bytes, MP_BUFFER_WRITE);
    return MP_OBJ_NEW_SMALL_INT(host_read(input, bytes.buf, bytes.len));
}
static MP_DEFINE_CONST_FUN_OBJ_1(read_into_object, read_into);

static mp_obj_t write_from(mp_obj_t buffer, mp_obj_t size) {
    mp_buffer_info_t bytes;
    mp_get_buffer_raise(buffer, &bytes, MP_BUFFER_READ);
    return MP_OBJ_NEW_SMALL_INT(host_write(output, bytes.buf, mp_obj_get_int(size)));
}
static MP_DEFINE_CONST_FUN_OBJ_2(write_from_object, write_from);

static const mp_rom_map_elem_t host_table[] = {
    {MP_ROM_QSTR(MP_QSTR_readinto), MP_ROM_PTR(&read_into_object)},
    {MP_ROM_QSTR(MP_QSTR_write), MP_ROM_PTR(&write_from_object)},
};
static MP_DEFINE_CONST_DICT(host_globals, host_table);
const mp_obj_module_t host_module = {{&mp_type_module}, (mp_obj_dict_t *)&host_globals};
MP_REGISTER_MODULE(MP_QSTR_host, host_module);

void mp_hal_stdout_tx_strn_cooked(const char *text, size_t size) {
    host_write(errors, text, size);
}

mp_import_stat_t mp_import_stat(const char *path) {
    const bool is_file = strchr(path, '.') && host_open(path, 0) >= 0;
    return is_file ? MP_IMPORT_STAT_FILE : MP_IMPORT_STAT_NO_EXIST;
}

void mp_reader_new_file(mp_reader_t *reader, qstr path) {
    enum { MOST_BYTES = 1 << 18 };
    byte *bytes = m_new(byte, MOST_BYTES);
    const int size = host_read(host_open(qstr_str(path), 0), bytes, MOST_BYTES);
    mp_reader_new_mem(reader, bytes, size, MOST_BYTES);
}

mp_lexer_t *mp_lexer_new_from_file(qstr path) {
    mp_reader_t reader;
    mp_reader_new_file(&reader, path);
    return mp_lexer_new(path, reader);
}

/* The heap is large enough for start-up, and then it is locked. */
void gc_collect(void) {
    host_exit(3);
}

void nlr_jump_fail(void *exception) {
    mp_obj_print_exception(&mp_plat_print, exception);
    host_exit(1);
}

int main(void) {
    input = host_open("/dev/stdin", 0);
    output = host_open("/dev/stdout", 1);
    errors = host_open("errors.txt", 1);
    gc_init(heap, heap + sizeof heap);
    mp_init();
    mp_import_name(MP_QSTR_main, mp_const_none, MP_OBJ_NEW_SMALL_INT(0));
    return 0;
}
