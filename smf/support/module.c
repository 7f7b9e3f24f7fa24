/* An empty Python module. It lets the package's build compile and place the library, which ctypes calls. */
#include <Python.h>

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_core"};

PyMODINIT_FUNC PyInit__core(void) { return PyModuleDef_Init(&definition); }
