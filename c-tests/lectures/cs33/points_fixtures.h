/* Things for the calls in cancel_points.c to block on. */

#include <aio.h>
#include <mqueue.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>

static int empty_pipe[2];
static int full_pipe[2];
static int locked_file;
static int terminal;
static void *mapping;
static char fifo[64]; /* a path: opening one end blocks until the other is opened */
static mqd_t empty_queue;
static mqd_t full_queue;
static struct aiocb unfinished_read;
static sigset_t never_sent;
static sem_t zero;
static pid_t endless_child;
static pthread_t endless_thread;

static void *pause_for_good(void *unused)
{
    for (;;)
        pause();
    return unused;
}

static mqd_t open_queue_of_one(void)
{
    struct mq_attr size = {.mq_maxmsg = 1, .mq_msgsize = 1};
    char name[32];

    snprintf(name, sizeof name, "/cancel_points.%d", getpid());
    mqd_t queue = mq_open(name, O_RDWR | O_CREAT | O_EXCL, 0600, &size);
    if (queue == -1)
        SKIP("no message queues here: %s", strerror(errno));
    mq_unlink(name);
    return queue;
}

static void set_up_fixtures(void)
{
    static char byte;

    empty_queue = open_queue_of_one();
    full_queue = open_queue_of_one();
    CHECK_OK(mq_send(full_queue, "x", 1, 0));

    CHECK_OK(pipe2(empty_pipe, O_CLOEXEC));
    endless_child = fork();
    CHECK(endless_child >= 0);
    if (endless_child == 0) {
        close(empty_pipe[1]);
        _exit(read(empty_pipe[0], &byte, 1)); /* until the parent closes its end */
    }

    CHECK_OK(pipe2(full_pipe, O_NONBLOCK));
    while (write(full_pipe[1], "x", 1) == 1)
        continue;
    CHECK_OK(fcntl(full_pipe[1], F_SETFL, 0));

    /* A lock that belongs to the open file keeps out even this process's own F_SETLKW. */
    locked_file = memfd_create("locked", 0);
    CHECK_OK(fcntl(locked_file, F_OFD_SETLK, &(struct flock){.l_type = F_WRLCK}));
    mapping = mmap(NULL, 1, PROT_READ, MAP_SHARED, locked_file, 0);
    CHECK(mapping != MAP_FAILED);

    terminal = posix_openpt(O_RDWR | O_NOCTTY);
    if (terminal < 0)
        SKIP("no pseudo-terminals here: %s", strerror(errno));

    snprintf(fifo, sizeof fifo, P_tmpdir "/cancel_points.%d.%lld", getpid(), now_ms());
    CHECK_OK(mkfifo(fifo, 0600));

    sigemptyset(&never_sent);
    sigaddset(&never_sent, SIGUSR1);
    pthread_sigmask(SIG_BLOCK, &never_sent, NULL);

    unfinished_read = (struct aiocb){
        .aio_fildes = empty_pipe[0],
        .aio_buf = &byte,
        .aio_nbytes = 1,
        .aio_sigevent.sigev_notify = SIGEV_NONE,
    };
    CHECK_OK(aio_read(&unfinished_read));

    sem_init(&zero, 0, 0);
    endless_thread = start_thread(pause_for_good, NULL);
}

static void tear_down_fixtures(void)
{
    unlink(fifo);
    close(empty_pipe[1]);
    CHECK_EQ(waitpid(endless_child, NULL, 0), endless_child);
    pthread_cancel(endless_thread);
    CHECK_EQ(join_thread(endless_thread), PTHREAD_CANCELED);
}
