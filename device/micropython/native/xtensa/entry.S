/* `import` calls the module's first byte, and the literals must come before the code. */
    .section .entry, "ax"
    .global module_entry
module_entry:
    j mpy_init
