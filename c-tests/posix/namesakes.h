/* A library's own functions, which happen to have the names of some of heddle's. */
struct large {
    long sum;
    double product;
    long padding[4];
};

struct large own_accept(long, long, long, long, long, long, long, long, long, double, double)
    __asm__("accept");
struct large own_mtx_init(long, long, long) __asm__("mtx_init");
int own_tcdrain(void) __asm__("tcdrain");

/* From the library's constructor, which runs before heddle has decided anything. */
extern struct large first_result;
