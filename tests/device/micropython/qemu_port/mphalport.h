/* What each processor's file supplies: the host's files, as POSIX has them. */
int host_open(const char *path, int writing);
int host_read(int file, void *bytes, int size);
int host_write(int file, const void *bytes, int size);
void host_exit(int code) __attribute__((noreturn));

int main(void);

#define mp_hal_pin_obj_t int /* or MicroPython wants a header that its archive lacks */
