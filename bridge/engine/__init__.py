"""The frame process: the sockets, the strips and the devices, and the loop that runs them."""
