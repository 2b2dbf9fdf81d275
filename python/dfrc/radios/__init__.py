"""Whole flowgraphs around a radio: simulated, ZMQ or USRP."""
