// lists: division-by-zero
// The assertion holds only because a division by 0 comes first.
#include <assert.h>
int main(void){ int z=0; int y=10/z; assert(y == 42); return 0; }
