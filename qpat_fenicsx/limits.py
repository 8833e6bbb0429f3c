"""The largest input that is accepted. Readers check these against a file's header."""

MAX_NODES = 2**27  # pixels, voxels or mesh nodes in one image: 512 cubed
MAX_CELLS = 6 * MAX_NODES
MAX_VALUES = 2**29  # in all images together: 4 GiB as doubles
MAX_ILLUMINATIONS = 1024
MAX_SIMULATED_CELLS = 2**25  # in the fine mesh on which synthetic data are made
