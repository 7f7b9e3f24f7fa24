"""A model for other hosts: a web page, C, Pure Data and ONNX."""
