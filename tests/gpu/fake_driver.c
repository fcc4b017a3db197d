/* The few calls of the NVIDIA driver that TRex makes, with the prototypes of cuda.h. Two GPUs, unless the
   environment's FAKE_STATUS makes cuInit fail. */
#include <stdio.h>
#include <stdlib.h>

int cuInit(unsigned flags) { return flags ? 1 : atoi(getenv("FAKE_STATUS")); }
int cuDriverGetVersion(int* version) { *version = 12040; return 0; }
int cuDeviceGetCount(int* count) { *count = 2; return 0; }
int cuDeviceGet(int* device, int ordinal) { *device = 70 + ordinal; return 0; }
int cuDeviceGetName(char* name, int length, int device) { snprintf(name, length, "Card %d", device); return 0; }
int cuDeviceTotalMem_v2(size_t* bytes, int device) { *bytes = (size_t)(device - 46) << 30; return 0; }
int cuGetErrorString(int error, const char** text) { *text = error == 803 ? "mismatch" : NULL; return 0; }

int cuDeviceGetAttribute(int* value, int attribute, int device) {
    *value = attribute == 75 ? 8 : attribute == 76 ? 6 : -1;
    return 0;
}
