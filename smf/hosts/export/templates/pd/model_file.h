/* Finds and loads a model as Pd finds any file. */
#include <stdio.h>
#include <stdlib.h>
#ifdef _WIN32
#include <windows.h>
#endif

#include "engine/smf.h"
#include "m_pd.h"

#define LARGEST_BYTES (256L << 20)

/* On Windows, Pd may have another C library, whose descriptors and streams mean nothing to this one. So the file is
   opened again by its name, which is in UTF-8. */
static FILE *open_file(const char *folder, const char *base) {
    char path[2 * MAXPDSTRING + 1];
    snprintf(path, sizeof path, "%s/%s", folder, base);
#ifdef _WIN32
    wchar_t wide[sizeof path];
    return MultiByteToWideChar(CP_UTF8, 0, path, -1, wide, sizeof path) ? _wfopen(wide, L"rb") : NULL;
#else
    return fopen(path, "rb");
#endif
}

static smf_model *read_model(FILE *file, const char **error) {
    long size = file && !fseek(file, 0, SEEK_END) ? ftell(file) : -1;
    char *bytes = size >= 0 && size <= LARGEST_BYTES ? malloc((size_t)size + 1) : NULL;
    smf_model *model = NULL;
    *error = "it is unreadable or too large";
    if (bytes && !fseek(file, 0, SEEK_SET)) model = smf_model_load(bytes, fread(bytes, 1, (size_t)size, file), error);
    free(bytes);
    if (file) fclose(file);
    return model;
}

/* A name is looked for from the patch and then in the external's folder; with no name, only in the latter. */
static smf_model *find_model(const char *name, const char *own_folder) {
    char folder[MAXPDSTRING], *base;
    const char *error = "it was not found";
    int descriptor = *name ? canvas_open(canvas_getcurrent(), name, "", folder, &base, MAXPDSTRING, 1) : -1;
    if (!*name) name = "model.smf";
    if (descriptor < 0) descriptor = open_via_path(own_folder, name, "", folder, &base, MAXPDSTRING, 1);
    if (descriptor >= 0) sys_close(descriptor);
    smf_model *model = descriptor < 0 ? NULL : read_model(open_file(folder, base), &error);
    if (!model) pd_error(NULL, "smf~: %s cannot be played: %s", name, error);
    return model;
}
