/* Something for every kind of system call to act on, in a state that decides what the call does. */
#ifndef WORLD_H
#define WORLD_H

#include "victim.h"

#include <mqueue.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/msg.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <sys/un.h>

enum state {
    /* Calls succeed at once. */
    READY,
    /* Calls that can block do. */
    BLOCKING,
    /* Calls fail. */
    BROKEN,
};

enum { SIZE = 4, PAGE = 4096 };

struct message {
    long type;
    char text[SIZE];
};

static struct {
    /* Descriptors, which `destroy_world` closes as one array. */
    union {
        struct {
            int in, in_peer, out, out_peer, listener, caller, server, earlier_caller, client;
            int file, lock_holder, folder, terminal, epoll, spare, queue_in, queue_out;
        };
        int descriptors[17];
    };
    int messages_in, messages_out;
    pid_t child;
    const char *path;
    struct sockaddr_un server_address;
    void *mapping;
    sigset_t awaited, wait_mask;
    struct timespec duration, deadline;
    struct timeval interval;
    int milliseconds;
    struct flock lock;
    struct pollfd polled;
    fd_set readable;

    /* What calls read from and write to. */
    struct message message;
    struct iovec vector;
    struct mmsghdr headers;
    struct epoll_event event;
    siginfo_t info;
    int status;
} w;

static atomic_int signals_handled;

static inline void count_signal(int number)
{
    (void)number;
    signals_handled++;
}

/* Returns a descriptor or an id that was made successfully. */
#define MADE(call) made(call, #call)
static inline int made(int result, const char *call)
{
    if (result < 0)
        FAIL("%s: %s", call, strerror(errno));
    return result;
}

static inline int new_socket(void)
{
    return MADE(socket(AF_UNIX, SOCK_STREAM, 0));
}

/* A socket that queues one connection. */
static inline int new_listener(struct sockaddr_un *address)
{
    int listener = new_socket();
    *address = (struct sockaddr_un){.sun_family = AF_UNIX, .sun_path = "socket"};
    unlink(address->sun_path);
    CHECK_OK(bind(listener, (struct sockaddr *)address, sizeof *address));
    CHECK_OK(listen(listener, 0));
    return listener;
}

static inline void create_sockets(enum state state)
{
    static const char filler[16 * PAGE];
    CHECK_OK(socketpair(AF_UNIX, SOCK_STREAM, 0, &w.descriptors[0]));
    CHECK_OK(socketpair(AF_UNIX, SOCK_STREAM, 0, &w.descriptors[2]));
    if (state == READY)
        CHECK_EQ(write(w.in_peer, "incoming", 8), 8);
    while (state == BLOCKING && send(w.out, filler, sizeof filler, MSG_DONTWAIT) > 0)
        continue;

    struct sockaddr *address = (struct sockaddr *)&w.server_address;
    w.caller = new_socket();
    w.listener = new_listener(&w.server_address);
    if (state == READY)
        CHECK_OK(connect(w.caller, address, sizeof w.server_address));
    w.client = new_socket();
    w.earlier_caller = new_socket();
    w.server = new_listener(&w.server_address);
    if (state == BLOCKING)
        CHECK_OK(connect(w.earlier_caller, address, sizeof w.server_address));

    w.polled = (struct pollfd){.fd = w.in, .events = POLLIN};
    FD_SET(w.in, &w.readable);
    w.epoll = MADE(epoll_create1(0));
    CHECK_OK(epoll_ctl(w.epoll, EPOLL_CTL_ADD, w.in, &(struct epoll_event){.events = EPOLLIN}));
}

static inline void create_files(enum state state)
{
    w.file = MADE(open("file", O_RDWR | O_CREAT | O_TRUNC, 0600));
    CHECK_EQ(pwrite(w.file, "contents", 8, 0), 8);
    w.mapping = mmap(NULL, PAGE, PROT_READ, MAP_SHARED, w.file, 0);
    w.lock = (struct flock){.l_type = F_WRLCK};
    w.lock_holder = MADE(open("file", O_RDWR));
    if (state == BLOCKING)
        CHECK_OK(fcntl(w.lock_holder, F_OFD_SETLK, &w.lock));

    w.folder = MADE(open(".", O_PATH));
    w.path = state == READY ? "file" : state == BLOCKING ? "fifo" : "missing/file";
    CHECK(mkfifo("fifo", 0600) == 0 || errno == EEXIST);
    w.terminal = MADE(posix_openpt(O_RDWR | O_NOCTTY));
    w.spare = MADE(dup(w.file));
}

static inline int new_queue(bool full)
{
    char name[64];
    snprintf(name, sizeof name, "/heddle-test-%d", getpid());
    struct mq_attr room = {.mq_maxmsg = 1, .mq_msgsize = SIZE};
    mqd_t queue = MADE(mq_open(name, O_RDWR | O_CREAT | O_EXCL, 0600, &room));
    CHECK_OK(mq_unlink(name));
    if (full)
        CHECK_OK(mq_send(queue, "post", SIZE, 5));
    return queue;
}

static inline int new_system_v_queue(bool full)
{
    struct msqid_ds settings;
    int queue = MADE(msgget(IPC_PRIVATE, 0600));
    CHECK_OK(msgctl(queue, IPC_STAT, &settings));
    settings.msg_qbytes = SIZE;
    CHECK_OK(msgctl(queue, IPC_SET, &settings));
    if (full)
        CHECK_OK(msgsnd(queue, &(struct message){1, "note"}, SIZE, 0));
    return queue;
}

static inline int exit_at_once(void *unused)
{
    (void)unused;
    return 7;
}

static inline void create_child_and_signal(enum state state)
{
    if (state != BROKEN)
        w.child = in_child(state == READY ? exit_at_once : pause_for_good, NULL);
    if (state == READY)
        CHECK_OK(waitid(P_PID, w.child, &(siginfo_t){0}, WEXITED | WNOWAIT));

    /* SIGUSR1 is blocked in every thread, and `wait_mask` unblocks it. */
    sigaddset(&w.awaited, SIGUSR1);
    OK(pthread_sigmask(SIG_BLOCK, &w.awaited, NULL));
    handle_signal(SIGUSR1, count_signal, 0);
    signals_handled = 0;
    if (state != BLOCKING)
        OK(kill(getpid(), SIGUSR1));
}

static inline void remove_descriptors_and_queues(void)
{
    for (size_t i = 0; i < LENGTH(w.descriptors); i++)
        close(w.descriptors[i]);
    msgctl(w.messages_in, IPC_RMID, NULL);
    msgctl(w.messages_out, IPC_RMID, NULL);
    munmap(w.mapping, PAGE);
}

static inline void create_world(enum state state)
{
    memset(&w, 0, sizeof w);
    create_child_and_signal(state);
    create_sockets(state);
    create_files(state);
    w.queue_in = new_queue(state == READY);
    w.queue_out = new_queue(state == BLOCKING);
    w.messages_in = new_system_v_queue(state == READY);
    w.messages_out = new_system_v_queue(state == BLOCKING);

    w.milliseconds = state == BLOCKING ? 1000000 : 0;
    w.duration = (struct timespec){w.milliseconds / 1000, state == BROKEN ? -1 : 0};
    w.interval = (struct timeval){w.milliseconds / 1000, state == BROKEN ? -1 : 0};
    w.deadline = deadline_in(CLOCK_REALTIME, 1000000);
    w.message = (struct message){1, "data"};
    w.vector = (struct iovec){w.message.text, SIZE};
    w.headers.msg_hdr = (struct msghdr){.msg_iov = &w.vector, .msg_iovlen = 1};
    if (state == BROKEN)
        remove_descriptors_and_queues();
}

static inline int next_descriptor(void)
{
    int descriptor = MADE(dup(STDERR_FILENO));
    CHECK_OK(close(descriptor));
    return descriptor;
}

static inline void destroy_world(void)
{
    remove_descriptors_and_queues();
    /* The descriptor that the call may have made. */
    close(w.queue_out + 1);
    if (w.child && waitpid(w.child, NULL, WNOHANG) == 0) {
        CHECK_OK(kill(w.child, SIGKILL));
        CHECK_EQ(child_result(w.child), -SIGKILL);
    }
    sigtimedwait(&w.awaited, NULL, &LONG_AGO);
}

static inline int unread_bytes(int descriptor)
{
    int bytes = -1;
    ioctl(descriptor, FIONREAD, &bytes);
    return bytes;
}

static inline long queued(mqd_t queue)
{
    struct mq_attr attributes = {0};
    mq_getattr(queue, &attributes);
    return attributes.mq_curmsgs;
}

static inline long queued_in_system_v(int queue)
{
    struct msqid_ds status = {0};
    msgctl(queue, IPC_STAT, &status);
    return status.msg_qnum;
}

struct description {
    char text[400];
};

/* Everything that a call could have changed. */
static inline struct description describe_world(void)
{
    struct description description;
    char contents[16] = "";
    struct pollfd listeners[] = {{w.listener, POLLIN, 0}, {w.server, POLLIN, 0}};
    struct flock lock = {.l_type = F_WRLCK};
    siginfo_t child;
    sigset_t pending;
    long length = pread(w.file, contents, sizeof contents - 1, 0);
    poll(listeners, LENGTH(listeners), 0);
    fcntl(w.lock_holder, F_OFD_GETLK, &lock);
    sigpending(&pending);
    snprintf(description.text, sizeof description.text,
             "unread %d %d, connections %d %d, file %ld '%s', lock %d, next descriptor %d, "
             "queues %ld %ld %ld %ld, child %d, signal %d %d, "
             "buffer '%.4s', status %d, info %d, events %d %d",
             unread_bytes(w.in), unread_bytes(w.out_peer), listeners[0].revents,
             listeners[1].revents, length, contents, lock.l_type, next_descriptor(),
             queued(w.queue_in), queued(w.queue_out), queued_in_system_v(w.messages_in),
             queued_in_system_v(w.messages_out),
             waitid(P_ALL, 0, &child, WEXITED | WNOWAIT | WNOHANG), sigismember(&pending, SIGUSR1),
             signals_handled, w.message.text, w.status, w.info.si_signo, w.polled.revents,
             w.event.events);
    return description;
}

#endif
