/* For /etc/ld.so.preload: answers /dev/pio0's calls on a plain file, which then holds the last transfer. */
#define _GNU_SOURCE
#include <stdarg.h>
#include <stdint.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { PIO = 102, XFER_DATA = 1 };
struct transfer { uint16_t machine, direction, bytes; void *data; };

/* File systems use the same type of call. */
static int is_the_device(int fd) {
    struct stat file, device;
    return !fstat(fd, &file) && !stat("/dev/pio0", &device) && file.st_dev == device.st_dev && file.st_ino == device.st_ino;
}

int ioctl(int fd, unsigned long request, ...) {
    va_list arguments;
    va_start(arguments, request);
    struct transfer *argument = va_arg(arguments, void *);
    va_end(arguments);
    if (_IOC_TYPE(request) != PIO || !is_the_device(fd)) return syscall(SYS_ioctl, fd, request, argument);
    return _IOC_NR(request) == XFER_DATA && pwrite(fd, argument->data, argument->bytes, 0) < 0 ? -1 : 0;
}
