"""A model for other hosts: plug-ins, a web page, C, Pure Data and ONNX."""
