#ifndef HEDDLE_H
#define HEDDLE_H
#include <pthread.h>
#include <semaphore.h>
#ifdef __cplusplus
extern "C"
#endif
const char *heddle_version(void);
#endif
