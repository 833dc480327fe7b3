/* Answers the spidev ioctls on a plain file, for LD_PRELOAD.
 *
 * Each transfer is appended to the file as: start time (u64 ns, monotonic), speed (u32), length (u32),
 * data. It then takes as long as the wire would. SPIDEV_BUFSIZ caps a transfer as the kernel does.
 * While DEVICE.error exists transfers fail, while DEVICE.hang exists they block, and once the file
 * itself is deleted they fail as they do on an unplugged device. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <linux/spi/spidev.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <time.h>
#include <unistd.h>

static int flagged(int fd, const char *suffix) {
    char link[32], path[4096];
    snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    ssize_t length = readlink(link, path, sizeof path - 16);
    snprintf(path + length, 16, "%s", suffix);
    return access(path, F_OK) == 0;
}

static int fail(int code) { errno = code; return -1; }

static int transfer(int fd, const struct spi_ioc_transfer *message) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    struct stat file;
    const char *bufsiz = getenv("SPIDEV_BUFSIZ");
    if (fstat(fd, &file) || !file.st_nlink) return fail(ESHUTDOWN);
    if ((message->len + 127) / 128 * 128 > (unsigned)(bufsiz ? atoi(bufsiz) : 65536)) return fail(EMSGSIZE);
    while (flagged(fd, ".hang")) usleep(10000);
    if (flagged(fd, ".error")) return fail(EIO);

    struct { uint64_t ns; uint32_t speed, length; } head = {
        now.tv_sec * 1000000000ull + now.tv_nsec, message->speed_hz, message->len};
    struct iovec parts[] = {{&head, sizeof head}, {(void *)(uintptr_t)message->tx_buf, message->len}};
    if (pwritev2(fd, parts, 2, -1, RWF_APPEND) < 0) return -1;
    uint64_t end = head.ns + message->len * 8000000000ull / message->speed_hz;
    struct timespec until = {end / 1000000000, end % 1000000000};
    while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL) == EINTR) {}
    return message->len;
}

int ioctl(int fd, unsigned long request, ...) {
    va_list arguments;
    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);
    switch (request) {
    case SPI_IOC_MESSAGE(1):
        return transfer(fd, argument);
    case SPI_IOC_WR_MODE:
        return *(uint8_t *)argument == SPI_MODE_0 ? 0 : fail(EINVAL);
    case SPI_IOC_WR_BITS_PER_WORD:
        return *(uint8_t *)argument == 8 ? 0 : fail(EINVAL);
    case SPI_IOC_WR_MAX_SPEED_HZ:
        return *(uint32_t *)argument ? 0 : fail(EINVAL);
    }
    return ((int (*)(int, unsigned long, void *))dlsym(RTLD_NEXT, "ioctl"))(fd, request, argument);
}
