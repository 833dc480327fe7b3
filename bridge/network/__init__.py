"""The sockets: reading, multicast membership and discovery replies."""
