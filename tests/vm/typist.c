/* Runs /tmp/manual as the user pi at a terminal, and types its next argument at each prompt.
   It is in C because a bare guest has no Python. */
#include <poll.h>
#include <pty.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

int main(int count, char **answers) {
    int terminal, status, next = 1;
    char shown[4096], last[2] = {0};
    ssize_t size;
    if (!forkpty(&terminal, NULL, NULL, NULL))
        execlp("su", "su", "-", "pi", "--session-command", "sh -e /tmp/manual", NULL);
    while ((size = read(terminal, shown, sizeof shown)) > 0) {
        fwrite(shown, 1, size, stdout);
        fflush(stdout);
        last[0] = size > 1 ? shown[size - 2] : last[1]; /* a prompt's space may come alone */
        last[1] = shown[size - 1];
        struct pollfd more = {terminal, POLLIN, 0};
        int is_a_prompt = !memcmp(last, ": ", 2) && !poll(&more, 1, 1000);
        if (is_a_prompt && next < count) dprintf(terminal, "%s\n", answers[next++]);
    }
    wait(&status);
    return WIFEXITED(status) ? WEXITSTATUS(status) : 1;
}
