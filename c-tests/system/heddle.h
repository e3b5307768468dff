/* Stands in for include/heddle.h when a test is built against the system's headers alone. */
#include <pthread.h>
#include <semaphore.h>
#ifndef __cplusplus
#include <threads.h>
#endif
