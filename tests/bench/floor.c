/* The least that a receiver can do: floor PORT. It reads each datagram and copies it, until it is ended. */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

enum { BATCH = 64, SIZE = 1500, KEPT = 1024 };
static char packets[BATCH][SIZE];
char universes[KEPT][SIZE];

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    int sock = socket(AF_INET, SOCK_DGRAM, 0), room = 4 << 20;
    if (setsockopt(sock, SOL_SOCKET, SO_RCVBUFFORCE, &room, sizeof room))
        setsockopt(sock, SOL_SOCKET, SO_RCVBUF, &room, sizeof room);
    struct sockaddr_in own = {AF_INET, htons(atoi(argv[1])), {htonl(INADDR_LOOPBACK)}};
    if (bind(sock, (struct sockaddr *)&own, sizeof own)) return 1;
    struct mmsghdr messages[BATCH] = {0};
    struct iovec parts[BATCH];
    for (int n = 0; n < BATCH; n++) {
        parts[n] = (struct iovec){packets[n], SIZE};
        messages[n].msg_hdr = (struct msghdr){.msg_iov = &parts[n], .msg_iovlen = 1};
    }
    for (unsigned next = 0;;) {
        int count = recvmmsg(sock, messages, BATCH, MSG_WAITFORONE, NULL);
        for (int n = 0; n < count; n++) memcpy(universes[next++ % KEPT], packets[n], messages[n].msg_len);
    }
}
