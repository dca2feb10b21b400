/* The annotations of Goblint's test programs that ldrf understands. */
#ifndef LDRF_GOBLINT_H
#define LDRF_GOBLINT_H
void __goblint_check(_Bool condition);
void __goblint_assert(_Bool condition);
void __goblint_assume(_Bool condition);
#endif
