"""Opens and reads the listening sockets, and handles interfaces, multicast groups and mDNS."""
