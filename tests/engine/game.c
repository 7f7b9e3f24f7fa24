/* `game MODEL` does what a game would: lends the engine its memory, and posts to a player from other threads. */
#undef NDEBUG
#include <assert.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include "smf.h"

enum { THREADS = 3, POSTS = 2000 };

typedef struct {
    int held, left; /* blocks; and how many more it will give */
} heap;

/* Not the address that malloc gave, so that a stray free() would be caught. The memory is not zeros either. */
static void *allocate(void *context, size_t size) {
    heap *h = context;
    if (h->left-- <= 0) return NULL;
    char *block = malloc(size + 16);
    for (size_t i = 0; i < size + 16; i++) block[i] = 0x7F;
    h->held++;
    return block + 16;
}

static void release(void *context, void *memory) {
    ((heap *)context)->held--;
    free((char *)memory - 16);
}

static smf_player *player;
static int finished;

static void *post(void *number) {
    int parameter = SMF_ATTACK + (int)(size_t)number;
    for (int i = 1; i <= POSTS; i++) {
        smf_player_post(player, parameter, (float)i / POSTS);
        smf_player_post_midi(player, 0xB0, 7, i % 128);
    }
    __atomic_fetch_add(&finished, 1, __ATOMIC_RELEASE);
    return NULL;
}

static void play_with_threads(void) {
    pthread_t threads[THREADS];
    float audio[2 * 8];
    smf_player_post(player, SMF_HOLD, 1);
    for (size_t i = 0; i < THREADS; i++) pthread_create(threads + i, NULL, post, (void *)i);
    while (__atomic_load_n(&finished, __ATOMIC_ACQUIRE) < THREADS) smf_player_render(player, NULL, 8, audio);
    smf_player_render(player, NULL, 8, audio);
    for (int i = 0; i < THREADS; i++) {
        pthread_join(threads[i], NULL);
        assert(smf_player_get(player, SMF_ATTACK + i) == 1);
    }
    for (int i = 0; i <= SMF_MAX_POSTED; i++) assert(smf_player_post_midi(player, 0xB0, 7, 0) == (i < SMF_MAX_POSTED));
}

/* Each allocation fails in turn, until there are enough. Prints how many that is. */
int main(int count, char **arguments) {
    static char bytes[1 << 20];
    FILE *file = fopen(arguments[count - 1], "rb");
    size_t size = fread(bytes, 1, sizeof bytes, file);
    fclose(file);
    for (int allowed = 0;; allowed++) {
        heap h = {0, allowed};
        const char *error;
        smf_model *model = smf_model_load_with(bytes, size, SMF_INT8, &(smf_allocator){allocate, release, &h}, &error);
        smf_voice *voice = model ? smf_voice_new_at(model, 44100, 2, 0, 1) : NULL;
        player = voice ? smf_player_new_channels(model, 44100, 2, 1, 0, 1) : NULL;
        assert(model || error);
        if (player) play_with_threads();
        assert(!player || h.left == 0);
        smf_player_free(player);
        smf_voice_free(voice);
        smf_model_free(model);
        assert(h.held == 0);
        if (player) return printf("%d\n", allowed), 0;
    }
}
