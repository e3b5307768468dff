/* The process without heddle in shared_with_glibc.c. */
#include "peer.h"

#include <dlfcn.h>

int main(int argc, char **argv)
{
    CHECK_EQ(argc, 2);
    CHECK_EQ(dlsym(RTLD_DEFAULT, "heddle_version"), NULL);
    perform(argv[1]);
}
