/* For LD_PRELOAD: notes when each write starts, and stands in for /dev/pio0 and a display at no cost.
 *
 * The file WRITES is mapped, and holds a count and then a record for each sendmmsg, PIO transfer and flip.
 * The packets are really sent. With CHECK set, they are taken for DDP strips of two packets and one level. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <poll.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/timerfd.h>
#include <time.h>
#include <unistd.h>

enum { MOST = 1 << 18, PIO = 102, XFER_DATA = 1, XFER_DATA32 = 2, LEVELS = 3 /* among a packet's pieces */ };
struct record { uint64_t ns; uint32_t level, torn; };
static struct { uint64_t count, unused; struct record records[MOST]; } *writes;
static int (*real_sendmmsg)(int, struct mmsghdr *, unsigned, int), (*real_ioctl)(int, unsigned long, void *), checks;

__attribute__((constructor)) static void start(void) {
    writes = mmap(NULL, sizeof *writes, PROT_READ | PROT_WRITE, MAP_SHARED, open(getenv("WRITES"), O_RDWR), 0);
    real_sendmmsg = dlsym(RTLD_NEXT, "sendmmsg");
    real_ioctl = dlsym(RTLD_NEXT, "ioctl");
    checks = getenv("CHECK") != NULL;
}

static uint64_t now_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000000ull + now.tv_nsec;
}

static struct record *note(void) {
    struct record *record = &writes->records[__sync_fetch_and_add(&writes->count, 1) % MOST];
    record->ns = now_ns();
    return record;
}

int sendmmsg(int fd, struct mmsghdr *messages, unsigned count, int flags) {
    struct record *record = note();
    for (unsigned n = 0; checks && n + 1 < count; n += 2) {
        const uint8_t *head = messages[n].msg_hdr.msg_iov[LEVELS].iov_base, *tail = messages[n + 1].msg_hdr.msg_iov[LEVELS].iov_base;
        uint8_t level = head[0]; /* and one in each of the other three universes */
        record->torn += level != head[600] || level != head[1200] || level != tail[599];
        if (!n) record->level = level;
    }
    return real_sendmmsg(fd, messages, count, flags);
}

/* The display is a plain file, for its buffers. A wait on it is a wait for the scan's next frame. */
static int card = -1, timer, blankings;
static uint64_t frame_ns, flips_at_ns;

static int display(int fd, unsigned number, void *argument) {
    uint32_t *words = argument;
    uint64_t *longs = argument;
    uint16_t *sizes = (uint16_t *)(words + 10);
    switch (number) {
    case 0xA0: words[10] = 1; break; /* one connector, */
    case 0xA7: words[13] = 17, words[8] = 1; break; /* which is DPI and has a mode, */
    case 0xA6: words[3] = 1; break; /* on the first CRTC, */
    case 0xB9: words[4] = 0; break; /* which has no properties */
    case 0xB2: /* a buffer's handle is its place in the file */
        words[4] = lseek(fd, 0, SEEK_END), words[5] = words[1] * 4, longs[3] = words[5] * words[0];
        return ftruncate(fd, words[4] + (longs[3] | 0xFFFF) + 1);
    case 0xB3: longs[1] = words[0]; break;
    case 0x3C: blankings++; break;
    case 0xA2:
        if (!words[8]) break; /* no mode */
        card = fd, timer = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK);
        frame_ns = 1000000ull * sizes[3] * sizes[8] / words[9];
        break;
    case 0xB0:
        flips_at_ns = (note()->ns / frame_ns + 1) * frame_ns;
        struct itimerspec next = {.it_value = {flips_at_ns / 1000000000, flips_at_ns % 1000000000}};
        return timerfd_settime(timer, TFD_TIMER_ABSTIME, &next, NULL);
    }
    return 0;
}

ssize_t read(int fd, void *data, size_t size) {
    if (fd != card) return syscall(SYS_read, fd, data, size);
    uint32_t *event = data;
    if (blankings) return blankings--, ((uint64_t *)data)[2] = flips_at_ns += frame_ns, 32;
    if (syscall(SYS_read, timer, data, 8) < 0) return -1;
    event[4] = flips_at_ns / 1000000000, event[5] = flips_at_ns % 1000000000 / 1000;
    return 32;
}

int poll(struct pollfd *fds, nfds_t count, int ms) {
    struct timespec wait = {ms / 1000, ms % 1000 * 1000000};
    if (count != 1 || fds->fd != card) return ppoll(fds, count, ms < 0 ? NULL : &wait, NULL);
    if (blankings) return fds->revents = POLLIN, 1;
    struct pollfd flip = {timer, POLLIN};
    int ready = ppoll(&flip, 1, &wait, NULL);
    fds->revents = flip.revents;
    return ready;
}

int close(int fd) {
    if (fd == card) card = -1, syscall(SYS_close, timer);
    return syscall(SYS_close, fd);
}

int ioctl(int fd, unsigned long request, ...) {
    va_list arguments;
    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);
    if (_IOC_TYPE(request) == 'd') return display(fd, _IOC_NR(request), argument);
    if (_IOC_TYPE(request) != PIO) return real_ioctl(fd, request, argument);
    if (_IOC_NR(request) == XFER_DATA || _IOC_NR(request) == XFER_DATA32) note();
    return 0;
}
