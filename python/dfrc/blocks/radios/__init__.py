"""What carries the samples: the simulated scene, ZMQ and USRPs."""
