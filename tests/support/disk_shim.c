/* Makes one rename, sync or unlink go wrong. It is preloaded, so it sees SQLite's calls too.
 *
 * DISK_FAULT names a file of three ints, which all the processes and the test share: the number of calls so
 * far, the number of the call that goes wrong (0 for none), and how. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

enum { POWER_CUT, KILL_CALLER, FAIL_ONCE, FAIL_FROM_THEN_ON };
static struct { int calls, at, how; } *fault;

__attribute__((constructor)) static void share(void) {
    int file = open(getenv("DISK_FAULT"), O_RDWR);
    fault = mmap(NULL, sizeof *fault, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    close(file);
}

static int fails(void) {
    int call = __atomic_add_fetch(&fault->calls, 1, __ATOMIC_SEQ_CST);
    if (!fault->at || call < fault->at || (call > fault->at && fault->how != FAIL_FROM_THEN_ON))
        return 0;
    if (fault->how == POWER_CUT || fault->how == KILL_CALLER) {
        kill(fault->how == POWER_CUT ? 0 : getpid(), SIGKILL); /* the bridge has a process group of its own */
        pause();
    }
    errno = EIO;
    return 1;
}

#define REAL(name) ((typeof(name) *)dlsym(RTLD_NEXT, #name))
int rename(const char *old, const char *new) { return fails() ? -1 : REAL(rename)(old, new); }
int unlink(const char *path) { return access(path, F_OK) == 0 && fails() ? -1 : REAL(unlink)(path); }
/* A killed process loses nothing that it has written, so the sync itself would only cost time. */
int fsync(int file) { return fails() ? -1 : 0; }
int fdatasync(int file) { return fails() ? -1 : 0; }
